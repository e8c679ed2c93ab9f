# Making named tuples without running their Python constructors, which take a microsecond each.
cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void* made)


cdef inline object record(type kind, tuple fields):
    """Make a named tuple of values that cannot change, and so can be part of no cycle."""
    made = tuple.__new__(kind, fields)
    # The garbage collector would otherwise visit every word of a corpus again and again.
    PyObject_GC_UnTrack(<void*> made)
    return made
