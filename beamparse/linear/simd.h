// Prefetching and adding rows of weights. With GCC or clang, AVX2 is chosen at run time.
// Every variant adds element by element, so all of them give the same sums.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#define BEAMPARSE_X86_DISPATCH
#elif defined(_M_X64)
#include <xmmintrin.h>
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
#elif defined(_M_X64)
    _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T0);
#else
    (void)address;
#endif
}

// Rows are not aligned, so the end of one may lie on one more line.
inline void prefetch_rows(const Row* rows, size_t count, int bytes) {
    for (const Row* row = rows; row < rows + count; ++row) {
        prefetch(row->weights);
        for (int byte = bytes - 1; byte > 0; byte -= CACHE_LINE) prefetch(row->weights + byte);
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
#define BEAMPARSE_AVX2 __attribute__((target("avx2,fma")))

BEAMPARSE_AVX2 inline __m256 plus(__m256 sums, const float* weights) {
    return _mm256_add_ps(sums, _mm256_loadu_ps(weights));
}

// The square of a code is exact, so fusing the two steps rounds no differently.
BEAMPARSE_AVX2 inline __m256 plus(__m256 sums, const int8_t* codes) {
    __m128i bytes = _mm_loadl_epi64(reinterpret_cast<const __m128i*>(codes));
    __m256 roots = _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(bytes));
    return _mm256_fmadd_ps(roots, _mm256_andnot_ps(_mm256_set1_ps(-0.0f), roots), sums);
}

// Adds some columns of rows that share a total, which stays in registers meanwhile.
template <class Weight, int VECTORS>
BEAMPARSE_AVX2 inline int add_columns(const Row* first, const Row* end, int column, int width) {
    for (; column + VECTORS * LANES <= width; column += VECTORS * LANES) {
        float* total = first->total + column;
        __m256 sums[VECTORS];
        for (int at = 0; at < VECTORS; ++at) sums[at] = _mm256_loadu_ps(total + at * LANES);
        const Row* row = first;
        do {
            const Weight* weights = reinterpret_cast<const Weight*>(row->weights) + column;
            for (int at = 0; at < VECTORS; ++at) sums[at] = plus(sums[at], weights + at * LANES);
        } while (++row < end);
        for (int at = 0; at < VECTORS; ++at) _mm256_storeu_ps(total + at * LANES, sums[at]);
    }
    return column;
}

template <class Weight>
BEAMPARSE_AVX2 inline void add_rows_avx2(const Row* rows, size_t count, int width) {
    for (const Row *first = rows, *end = rows; first < rows + count; first = end) {
        if (width == LANES) {
            add_columns<Weight, 1>(first, ++end, 0, LANES);
            continue;
        }
        while (++end < rows + count && end->total == first->total) continue;
        int column = add_columns<Weight, 7>(first, end, 0, width);
        column = add_columns<Weight, 3>(first, end, column, width);
        add_columns<Weight, 1>(first, end, column, width);
    }
}

static const bool HAS_AVX2 =
    (__builtin_cpu_init(), __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"));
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
