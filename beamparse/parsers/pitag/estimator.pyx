"""Probabilities of a few choices given many features: a softmax over one hidden layer.

A feature is a row of `inputs` in some role. All roles share the rows, and each scales them by its
row of `gates`, so that what is learned about a word as a head serves it as a sibling too.
"""

cimport cython
from libc.math cimport expf, fabsf, logf, sqrtf

from beamparse.linear.weights cimport mix


cdef extern from "dense.h" namespace "beamparse" nogil:
    const int DENSE_LANES
    float dot(const float*, const float*, int)
    void add_scaled(float*, const float*, float, int)
    void add_product(float*, const float*, const float*, float, int)
    void where_positive(float*, const float*, const float*, int)

cdef float SMALLEST_ERROR = 1e-3
cdef float FIRST_NORM = 0.01
# The step sizes of outputs and gates, as multiples of that of the inputs.
cdef float OUTPUT_RATE = 0.25, GATE_RATE = 2
cdef size_t MASKS = 1 << 12


cdef class Estimator:
    """It holds scratch memory, so each thread needs its own. They may share the arrays."""

    def __init__(self, float[:, ::1] inputs, float[:, ::1] gates, float[:, ::1] outputs):
        self.inputs, self.gates, self.outputs, self.size = inputs, gates, outputs, inputs.shape[1]
        if self.size % DENSE_LANES or not self.size == gates.shape[1] == outputs.shape[1]:
            raise ValueError("its vectors do not fit each other")
        self.hidden.resize(self.size)

    cdef int add(self, float* total, vector[Feature]& features) except -1 nogil:
        cdef Feature it
        for it in features:
            add_product(total, &self.inputs[it.row, 0], &self.gates[it.role, 0], 1, self.size)
        return 0

    cdef const float* log_softmax(
        self, const float* total, const vector[Choice]& menu
    ) except NULL nogil:
        """Return the log-probability of each choice, which holds until the next call."""
        cdef size_t each
        cdef float best = -1e30, mass = 0
        self.scores.assign(menu.size(), 0)
        if menu.size() == 1:
            return self.scores.data()
        where_positive(self.hidden.data(), total, total, self.size)
        for each in range(menu.size()):
            self.scores[each] = menu[each].prior + dot(
                self.hidden.data(), &self.outputs[menu[each].row, 0], self.size
            )
            best = max(best, self.scores[each])
        for each in range(menu.size()):
            mass += expf(self.scores[each] - best)
        best += logf(mass)
        for each in range(menu.size()):
            self.scores[each] -= best
        return self.scores.data()

    cdef float observe(
        self, const float* total, const vector[Choice]& menu, size_t chosen
    ) except? 1 nogil:
        """Return the log-probability of a choice in a given derivation."""
        return self.log_softmax(total, menu)[chosen]

    cdef void credit(self, vector[Feature]& features, bint is_shared) noexcept nogil:
        """Hear which features led to the last choice or, if `is_shared`, to all at its node."""

    cdef float thin_out(self, vector[Feature]& features) noexcept nogil:
        """Drop some features, if learning. Return the factor that makes up for them."""
        return 1


@cython.final
cdef class Learner(Estimator):
    """Changes the arrays as it observes, by AdaGrad with one step size for each row."""

    def __init__(self, inputs, gates, outputs, float dropout, uint64_t seed):
        Estimator.__init__(self, inputs, gates, outputs)
        self.dropout, self.seed = dropout, seed
        self.input_norms.assign(len(inputs), FIRST_NORM)
        self.gate_norms.assign(len(gates), FIRST_NORM)
        self.output_norms.assign(len(outputs), FIRST_NORM)
        self.gradient.resize(self.size)
        self.own.resize(self.size)
        self.shared.resize(self.size)
        # Each choice hides the units under a random stretch of these.
        for _ in range(MASKS + self.size):
            self.masks.push_back((self.random() % 1000 >= 1000 * dropout) / (1 - dropout))

    cdef float observe(
        self, const float* total, const vector[Choice]& menu, size_t chosen
    ) except? 1 nogil:
        if menu.size() == 1:
            return 0
        cdef const float* mask = &self.masks[self.random() % MASKS]
        self.gradient.assign(self.size, 0)
        add_product(self.gradient.data(), total, mask, 1, self.size)
        cdef const float* scores = self.log_softmax(self.gradient.data(), menu)
        cdef float* hidden = self.hidden.data()
        cdef float* row
        cdef float error, step, squared = dot(hidden, hidden, self.size)
        cdef size_t each
        self.gradient.assign(self.size, 0)
        for each in range(menu.size()):
            error = (each == chosen) - expf(scores[each])
            if fabsf(error) > SMALLEST_ERROR:
                row = &self.outputs[menu[each].row, 0]
                add_scaled(self.gradient.data(), row, error, self.size)
                step = self.step(&self.output_norms[menu[each].row], error * error * squared)
                add_scaled(row, hidden, OUTPUT_RATE * step * error, self.size)
        where_positive(hidden, self.gradient.data(), mask, self.size)
        where_positive(self.gradient.data(), hidden, total, self.size)
        add_scaled(self.own.data(), self.gradient.data(), 1, self.size)
        add_scaled(self.shared.data(), self.gradient.data(), 1, self.size)
        return scores[chosen]

    cdef void credit(self, vector[Feature]& features, bint is_shared) noexcept nogil:
        cdef float* gradient = self.shared.data() if is_shared else self.own.data()
        cdef float squared = dot(gradient, gradient, self.size), step
        cdef Feature it
        if squared > SMALLEST_ERROR * SMALLEST_ERROR:
            for it in features:
                step = self.step(&self.input_norms[it.row], squared)
                add_product(
                    &self.inputs[it.row, 0], gradient, &self.gates[it.role, 0], step, self.size
                )
                step = GATE_RATE * self.step(&self.gate_norms[it.role], squared)
                add_product(
                    &self.gates[it.role, 0], gradient, &self.inputs[it.row, 0], step, self.size
                )
        self.own.assign(self.size, 0)
        if is_shared:
            self.shared.assign(self.size, 0)

    cdef float thin_out(self, vector[Feature]& features) noexcept nogil:
        cdef size_t each, kept = 0
        for each in range(features.size()):
            features[kept] = features[each]
            kept += self.random() % 2000 >= 1000 * self.dropout
        features.resize(kept)
        return 1 / (1 - self.dropout / 2)

    cdef inline float step(self, float* norm, float squared) noexcept nogil:
        norm[0] += squared / self.size
        return self.rate / sqrtf(norm[0])

    cdef inline uint64_t random(self) noexcept nogil:
        self.seed += 0x9E3779B97F4A7C15ULL
        return mix(mix(self.seed, 1), 2) >> 16
