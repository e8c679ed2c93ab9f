from libc.stdint cimport uint64_t
from libcpp.vector cimport vector


cdef struct Feature:
    int role, row


cdef struct Choice:
    int value  # What is chosen: an anchor, a tree, a class of words, or a word.
    int row
    float prior  # The log of its frequency, but for a constant that the whole menu shares.


cdef class Estimator:
    cdef float[:, ::1] inputs, gates, outputs
    cdef int size
    cdef vector[float] hidden, scores

    cdef int add(self, float* total, vector[Feature]& features) except -1 nogil
    cdef const float* log_softmax(
        self, const float* total, const vector[Choice]& menu
    ) except NULL nogil
    cdef float observe(
        self, const float* total, const vector[Choice]& menu, size_t chosen
    ) except? 1 nogil
    cdef void credit(self, vector[Feature]& features, bint is_shared) noexcept nogil
    cdef float thin_out(self, vector[Feature]& features) noexcept nogil


cdef class Learner(Estimator):
    cdef public float rate
    cdef float dropout
    cdef uint64_t seed
    cdef vector[float] input_norms, gate_norms, output_norms, gradient, own, shared, masks

    cdef inline float step(self, float* norm, float squared) noexcept nogil
    cdef inline uint64_t random(self) noexcept nogil
