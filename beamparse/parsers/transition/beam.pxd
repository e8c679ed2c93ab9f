from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from beamparse.linear.difference cimport Difference
from beamparse.linear.words cimport Alternative, Word, Words
from beamparse.parsers.transition.state cimport Arena, Move, State
from beamparse.parsers.transition.systems cimport TransitionSystem


cdef struct Candidate:
    # A move that is scored but not yet made.
    double score
    int rank  # Breaks ties, so that no result depends on a sorting algorithm.
    const State* state
    Move move
    float move_score


cdef class Candidates:
    cdef vector[Candidate] offered
    cdef double margin
    cdef double floor  # Offers below it are of no use.

    cdef int offer(self, const State* state, Move move, float move_score) except -1 nogil
    cdef void keep_best(self, size_t count) noexcept nogil


cdef class MoveModel:
    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil
    cdef int propose(self, const State* state, int legal, Candidates candidates) except -1 nogil
    cdef bint permits(self, const State* state, Move move) noexcept nogil
    cdef float score(self, const State* state, Move move) except? -1 nogil
    cdef int count(self, const State* state, int sign, Difference difference) except -1 nogil


cdef class Rescorer:
    cdef void start(self, const Word* words, uint64_t dropout_seed) noexcept nogil
    cdef int rescore(self, State* state) except -1 nogil
    cdef int count(self, const State* state, int sign, Difference difference) except -1 nogil


cdef class Beam:
    cdef TransitionSystem system
    cdef readonly MoveModel model
    cdef readonly Rescorer rescorer
    cdef Arena arena
    cdef Candidates candidates
    cdef size_t width, pool, variants, work
    cdef bint merge
    cdef vector[uint64_t] signatures, outlines
    cdef const Alternative* alternatives
    cdef const int* ends  # NULL if no word has alternatives.
    cdef vector[int] chosen  # By position, the alternative that forced moves take, or -1.
    cdef vector[const State*] states  # Best first.

    cdef const State* start(self, Words words, uint64_t dropout_seed) except NULL nogil
    cdef int advance(self) except -1 nogil
    cdef int offer_readings(self, const State* state) except -1 nogil
    cdef const State* reread(self, const State* state, int alternative) except NULL nogil
    cdef int keep_distinct(self) except -1 nogil
    cdef int finish(self, Words words) except -1 nogil
    cdef const State* extend(
        self, const State* state, Move move, float move_score
    ) except NULL nogil
    cdef const State* force(self, const State* state, Move move) except NULL nogil
    cdef const State* as_chosen(self, const State* state) except NULL nogil
    cdef const State* trace(
        self, Words words, const int[:, ::1] moves, chosen, vector[Move]& path
    ) except NULL


cdef object hypothesis(const State* state, Words words)
