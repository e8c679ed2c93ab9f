from libc.stdint cimport uint8_t, uint64_t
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
    NO_ATOM = MAX_ATOMS
    MAX_SINGLES = 8  # Of a template. A loop of fixed length has no branch to mispredict.
    MAX_LISTS = 3  # Its features multiply with each atom that gives several.


cdef enum:
    # The two widths of row, as an index.
    PLAIN, LABELLED, WIDTHS


cdef struct Atom:
    uint64_t multiplier
    AtomKind kind
    int slot
    int other_slot
    int offset
    int attribute


cdef struct Template:
    uint64_t seed
    uint64_t atom_mask
    uint8_t single_atoms[<int> MAX_SINGLES]  # Both are filled up with NO_ATOM.
    uint8_t list_atoms[<int> MAX_LISTS + 1]
    bint labelled


cdef struct Group:
    vector[int] slots
    vector[int] word_slots
    uint64_t slot_mask
    vector[Atom] atoms
    vector[Template] plain, labelled  # Those with one feature each.
    vector[Template] crossed  # Those with list atoms.
    bint has_labels
    bint skip_overlap


cdef struct Hashed:
    uint64_t key  # The hasher leaves it to be stirred.
    float* total  # Where its weights are to be added.


cdef struct Batch:
    vector[Hashed] features  # Only the first `count` are in use.
    size_t count


cdef class Hasher:
    cdef vector[Group] groups
    cdef Batch batches[<int> WIDTHS]
    cdef uint64_t terms[<int> MAX_ATOMS + 1]
    cdef vector[uint64_t] members

    cdef int hash_group(
        self, const Group* group, const Word* words, const int* slots, float* total
    ) except -1 nogil
    cdef int add_copies(self, uint64_t key) except -1 nogil
    cdef int cross(
        self, Batch* batch, size_t first, const Atom* atom, const Word* words, const int* slots
    ) except -1 nogil
