// Prefetching and adding rows of weights. The instruction set is chosen at run time.
// Every variant adds element by element, so all of them give the same sums.
#pragma once

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#define BEAMPARSE_X86_DISPATCH
#endif

namespace beamparse {

constexpr int LANES = 8;
constexpr int FLOATS_PER_CACHE_LINE = 16;

inline void prefetch(const void* address) {
#if defined(__GNUC__)
    __builtin_prefetch(address);
#else
    (void)address;
#endif
}

inline void prefetch_row(const float* row, int width) {
    for (int column = 0; column < width; column += FLOATS_PER_CACHE_LINE) prefetch(row + column);
    prefetch(row + width - 1);  // Rows are not aligned, so the end may lie on one more line.
}

inline void add_row_portable(float* __restrict sum, const float* __restrict row, int width) {
    for (int column = 0; column < width; ++column) sum[column] += row[column];
}

#ifdef BEAMPARSE_X86_DISPATCH
__attribute__((target("avx"))) inline void add_row_avx(float* sum, const float* row, int width) {
    for (int column = 0; column < width; column += LANES) {
        __m256 total = _mm256_add_ps(_mm256_loadu_ps(sum + column), _mm256_loadu_ps(row + column));
        _mm256_storeu_ps(sum + column, total);
    }
}

static const bool HAS_AVX = (__builtin_cpu_init(), __builtin_cpu_supports("avx"));
#endif

// `width` is 1 or a multiple of LANES.
inline void add_row(float* sum, const float* row, int width) {
    if (width == 1) return add_row_portable(sum, row, 1);
    if (width == LANES) return add_row_portable(sum, row, LANES);
#ifdef BEAMPARSE_X86_DISPATCH
    if (HAS_AVX) return add_row_avx(sum, row, width);
#endif
    add_row_portable(sum, row, width);
}

}  // namespace beamparse
