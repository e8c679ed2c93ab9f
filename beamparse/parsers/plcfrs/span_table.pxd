from libcpp.vector cimport vector

from beamparse.parsers.plcfrs.items cimport Block


cdef class SpanTable:
    cdef const int[:, ::1] ends
    cdef const float[:, :, ::1] odds
    cdef const int[::1] columns, first_component
    cdef vector[float] unlisted
    cdef vector[int] latest_end, earliest_start
    cdef double weight, margin
    cdef int first_block_column

    cdef bint is_open(self, int start, int end) noexcept nogil
    cdef const float* row(self, int start, int end) noexcept nogil
    cdef double of_component(self, int component, const float* row) noexcept nogil
    cdef double in_chart(self, int symbol, const Block* blocks, int fan_out) noexcept nogil
    cdef double in_forest(self, int symbol, const Block* blocks, int fan_out) noexcept nogil
