// Loops over dense vectors, whose size is a multiple of DENSE_LANES.
// Each lane has a sum of its own, so every instruction set gives the same result.
#pragma once

#include <cstdlib>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define BEAMPARSE_CLONED __attribute__((target_clones("avx512f", "avx2", "default"))) static
#else
#define BEAMPARSE_CLONED static inline
#endif

namespace beamparse {

constexpr int DENSE_LANES = 32;

BEAMPARSE_CLONED float dot(const float* one, const float* other, int size) {
    float sums[DENSE_LANES] = {};
    for (int at = 0; at < size; at += DENSE_LANES)
        for (int lane = 0; lane < DENSE_LANES; ++lane) sums[lane] += one[at + lane] * other[at + lane];
    for (int lane = 0; lane < 16; ++lane) sums[lane] += sums[lane + 16];
    for (int lane = 0; lane < 8; ++lane) sums[lane] += sums[lane + 8];
    for (int lane = 0; lane < 4; ++lane) sums[lane] += sums[lane + 4];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

BEAMPARSE_CLONED void add_scaled(
    float* __restrict total, const float* __restrict vector, float times, int size
) {
    for (int at = 0; at < size; ++at) total[at] += times * vector[at];
}

BEAMPARSE_CLONED void add_product(
    float* __restrict total, const float* one, const float* other, float times, int size
) {
    for (int at = 0; at < size; ++at) total[at] += times * one[at] * other[at];
}

// Copies the vector where `signs` is positive, and 0 elsewhere.
BEAMPARSE_CLONED void where_positive(
    float* __restrict kept, const float* vector, const float* signs, int size
) {
    for (int at = 0; at < size; ++at) {
        float value = vector[at];
        kept[at] = signs[at] > 0 ? value : 0;
    }
}

}  // namespace beamparse
