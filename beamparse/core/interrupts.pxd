# Letting Ctrl-C reach a kernel that has released the GIL.

cdef enum:
    # Some tens of milliseconds. Taking the GIL more often would hold up other threads.
    WORK_BETWEEN_CHECKS = 1 << 23


cdef inline int note_work(size_t* done, size_t steps) except -1 nogil:
    """Count `steps` of work, each a few nanoseconds, and look for Ctrl-C after enough of them."""
    done[0] += steps
    if done[0] > WORK_BETWEEN_CHECKS:
        done[0] = 0
        check_interrupts()
    return 0


cdef inline int check_interrupts() except -1 with gil:
    # Python runs its signal handlers on entering any function.
    from beamparse.core.parallel import check_in
    check_in()
    return 0
