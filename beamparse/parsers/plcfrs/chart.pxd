from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from beamparse.parsers.plcfrs.items cimport Block, ItemTable
from beamparse.parsers.plcfrs.rules cimport Rule, Rules
from beamparse.parsers.plcfrs.span_table cimport SpanTable


cdef struct Derivation:
    int item
    int left, right  # Derivations, or NONE.
    double inside


cdef struct Premise:
    int derivation
    int first_block  # Its item has this too, but most rules fail without looking there.


cdef struct Link:
    Premise premise
    int next


cdef struct Slot:
    # A phrase of the tree that search is held to, as seen by the items directly under it.
    int label
    int size
    int parent
    bint has_gaps


cdef struct Edge:
    int item, left, right, rule
    double score
    double merit  # An upper bound on the score of any whole derivation that has it.


cdef class Estimate:
    cdef double outside(self, int symbol, const Block* blocks, int fan_out) noexcept nogil


cdef class Chart:
    cdef Rules rules
    cdef Estimate estimate
    cdef SpanTable spans
    cdef ItemTable table
    cdef vector[Derivation] derivations
    cdef priority_queue[pair[double, int]] agenda
    cdef vector[int] index
    cdef vector[Link] links
    cdef vector[Block] blocks
    cdef vector[Slot] slots
    cdef vector[Edge] edges
    cdef bint keeps_edges
    cdef double floor
    cdef int length, per_item, axiom_count
    cdef size_t budget, attempts, work

    cdef int search(self) except -2 nogil
    cdef bint is_spent(self) noexcept nogil
    cdef size_t spent(self) noexcept nogil
    cdef bint is_goal(self, int item) noexcept nogil
    cdef int* bucket(self, int number, int position) noexcept nogil
    cdef int file(self, Premise premise, int symbol) except -1 nogil
    cdef int expand(self, Premise premise, int symbol) except -1 nogil
    cdef int pair_up(self, const Rule* rule, Premise premise, int side, int link) except -1 nogil
    cdef int deduce(self, const Rule* rule, Premise left, Premise right) except -1 nogil
    cdef int conclude(self, const Rule* rule, int left, int right) except -1 nogil
    cdef int slot_above(self, int symbol, int slot, int fan_out) noexcept nogil
    cdef int push(self, Derivation derivation, double outside) except -1 nogil
