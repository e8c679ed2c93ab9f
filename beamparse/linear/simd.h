// Prefetching and adding rows of weights. The instruction set is chosen at run time.
// Every variant adds element by element, so all of them give the same sums.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#define BEAMPARSE_X86_DISPATCH
#endif

namespace beamparse {

constexpr int LANES = 8;
constexpr int CACHE_LINE = 64;

struct Row {
    const char* weights;
    float* total;
};

inline void prefetch(const void* address) {
#if defined(__GNUC__)
    __builtin_prefetch(address);
#else
    (void)address;
#endif
}

inline void prefetch_rows(const Row* rows, size_t count, int bytes) {
    for (const Row* row = rows; row < rows + count; ++row) {
        // Rows are not aligned, so the end may lie on one more line.
        prefetch(row->weights + bytes - 1);
        for (int byte = 0; byte < bytes - 1; byte += CACHE_LINE) prefetch(row->weights + byte);
    }
}

// A one-byte code stands for its signed square.
inline float value_of(const int8_t* code) { return static_cast<float>(*code * std::abs(*code)); }
inline float value_of(const float* weight) { return *weight; }

template <class Weight>
inline void add_rows_portable(const Row* rows, size_t count, int width) {
    for (const Row* row = rows; row < rows + count; ++row) {
        const Weight* __restrict weights = reinterpret_cast<const Weight*>(row->weights);
        float* __restrict total = row->total;
        for (int column = 0; column < width; ++column) total[column] += value_of(weights + column);
    }
}

#ifdef BEAMPARSE_X86_DISPATCH
#define BEAMPARSE_AVX2 __attribute__((target("avx2")))

BEAMPARSE_AVX2 inline __m256 values_of(const float* weights) { return _mm256_loadu_ps(weights); }

BEAMPARSE_AVX2 inline __m256 values_of(const int8_t* codes) {
    __m128i bytes = _mm_loadl_epi64(reinterpret_cast<const __m128i*>(codes));
    __m256 roots = _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(bytes));
    return _mm256_mul_ps(roots, _mm256_andnot_ps(_mm256_set1_ps(-0.0f), roots));
}

template <class Weight>
BEAMPARSE_AVX2 inline void add_rows_avx2(const Row* rows, size_t count, int width) {
    for (const Row* row = rows; row < rows + count; ++row) {
        const Weight* weights = reinterpret_cast<const Weight*>(row->weights);
        for (float *total = row->total, *end = total + width; total < end; total += LANES) {
            _mm256_storeu_ps(total, _mm256_add_ps(_mm256_loadu_ps(total), values_of(weights)));
            weights += LANES;
        }
    }
}

static const bool HAS_AVX2 = (__builtin_cpu_init(), __builtin_cpu_supports("avx2"));
#endif

// Adds each row to its own total. `width` is 1 or a multiple of LANES.
template <class Weight>
inline void add_rows(const Row* rows, size_t count, int width) {
    if (width == 1) return add_rows_portable<Weight>(rows, count, 1);
#ifdef BEAMPARSE_X86_DISPATCH
    if (HAS_AVX2) return add_rows_avx2<Weight>(rows, count, width);
#endif
    add_rows_portable<Weight>(rows, count, width);
}

}  // namespace beamparse
