from libc.stdint cimport uint32_t, uint64_t
from libcpp.vector cimport vector

from beamparse.linear.words cimport Word


cpdef enum AtomKind:
    ATTRIBUTE  # s0.tag, h-1.form
    VALUE  # distance, s0l.label
    EACH_FEATURE  # s0.feat
    AGREEMENT  # agreement(h,d)
    BETWEEN  # between(h,d).tag


cpdef enum:
    MAX_ATOMS = 64  # Of a group: a template notes the ones it reads in one 64-bit mask.


cdef struct Atom:
    AtomKind kind
    int slot
    int other_slot
    int offset
    int attribute


cdef struct Template:
    uint64_t seed
    uint64_t atom_mask
    vector[int] single_atoms
    vector[int] list_atoms
    bint labelled


cdef struct Group:
    vector[int] slots
    vector[int] word_slots
    uint64_t slot_mask
    vector[Atom] atoms
    vector[Template] templates
    bint labelled
    bint skip_overlap


cdef struct Hashed:
    uint64_t key
    bint labelled


cdef class Hasher:
    cdef vector[Group] groups
    cdef vector[Hashed] features
    cdef vector[uint64_t] members
    cdef uint32_t values[<int> MAX_ATOMS]

    cdef int hash_group(
        self, const Group* group, const Word* words, const int* slots
    ) except -1 nogil
    cdef uint64_t read_atoms(
        self, const Group* group, const Word* words, const int* slots
    ) noexcept nogil
    cdef int cross(self, size_t first) except -1 nogil
    cdef int list_members(
        self, const Atom* atom, const Word* words, const int* slots
    ) except -1 nogil
