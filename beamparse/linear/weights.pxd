from libc.stdint cimport uint8_t, uint64_t


cdef extern from "simd.h" namespace "beamparse" nogil:
    const int LANES

    struct Row:
        const char* weights
        float* total

    void prefetch(const void* address)
    void prefetch_rows(const Row* rows, size_t count, int bytes)
    void add_rows[Weight](const Row* rows, size_t count, int width)


cdef struct Table:
    const char* weights
    int weight_bytes  # Floats while they are learned, and one-byte codes after that.
    uint64_t rows  # Rows overlap: one starts at every position.
    uint8_t* known  # A bit a feature: whether training has ever updated it.
    uint64_t known_mask


cdef class Weights:
    cdef Table table
    cdef readonly object values, known
    cdef readonly int row_width
    cdef readonly float unit
    cdef readonly uint64_t treebank_key


cdef inline uint64_t mix(uint64_t key, uint64_t value) noexcept nogil:
    """Do one round of the feature hash. Every version of hashing depends on it."""
    key = (key ^ value) * 0x9E3779B97F4A7C15ULL
    return key ^ (key >> 29)


cdef inline uint64_t stirred(uint64_t total) noexcept nogil:
    """Make a hash of a sum of products, whose own low bits are poorly mixed."""
    return mix(total, total >> 32)


cdef inline uint64_t row_start(const Table* table, uint64_t key) noexcept nogil:
    return ((key >> 32) * table.rows) >> 32


cdef inline uint8_t* known_byte(const Table* table, uint64_t key) noexcept nogil:
    return table.known + ((key & table.known_mask) >> 3)


cdef inline bint is_known(const Table* table, uint64_t key) noexcept nogil:
    return (known_byte(table, key)[0] >> (key & 7)) & 1
