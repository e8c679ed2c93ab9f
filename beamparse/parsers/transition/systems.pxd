from beamparse.parsers.transition.state cimport Arena, Move, MoveKind, State


cdef class TransitionSystem:
    cdef bint single_root

    cdef State* initial(self, Arena arena, int length) except NULL nogil
    cdef int legal(self, const State* state) noexcept nogil
    cdef State* apply(self, Arena arena, const State* state, Move move) except NULL nogil
    cdef int right_arc(self, Arena arena, State* state) except -1 nogil
    cdef int swap(self, Arena arena, State* state) except -1 nogil


cdef inline bint allows(int legal, MoveKind kind) noexcept nogil:
    return (legal >> <int> kind) & 1
