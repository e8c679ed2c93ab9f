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

// Compilers do not keep a plain array of sums in registers, so those that can are given vectors.
#if defined(__GNUC__)
typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));

BEAMPARSE_CLONED float dot(const float* one, const float* other, int size) {
    const Eight *ours = (const Eight*) one, *theirs = (const Eight*) other;
    Eight a = {}, b = {}, c = {}, d = {};
    for (int at = 0; at < size / 8; at += 4) {
        a += ours[at] * theirs[at];
        b += ours[at + 1] * theirs[at + 1];
        c += ours[at + 2] * theirs[at + 2];
        d += ours[at + 3] * theirs[at + 3];
    }
    a = (a + c) + (b + d);
    return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]));
}
#else
BEAMPARSE_CLONED float dot(const float* one, const float* other, int size) {
    float sums[DENSE_LANES] = {};
    for (int at = 0; at < size; at += DENSE_LANES)
        for (int lane = 0; lane < DENSE_LANES; ++lane) sums[lane] += one[at + lane] * other[at + lane];
    for (int lane = 0; lane < 16; ++lane) sums[lane] += sums[lane + 16];
    for (int lane = 0; lane < 8; ++lane) sums[lane] += sums[lane + 8];
    for (int lane = 0; lane < 4; ++lane) sums[lane] += sums[lane + 4];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}
#endif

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
