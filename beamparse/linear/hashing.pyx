"""Turning compiled templates and the current slots into feature hashes.

A feature's key is its template's seed plus each atom's value times that atom's multiplier. The
products are shared by all templates of a group, and their sums can be worked out side by side.
"""

cimport cython
from libc.stdint cimport uint32_t
from libc.stdlib cimport abs

from beamparse.linear.words cimport Feature


cdef enum:
    MAX_BETWEEN = 32  # Keeps the cost of an arc constant, however long it is.
    USUAL_SINGLES = 4  # Few templates have more.


@cython.final
cdef class Hasher:
    """Hashes features into `batches`, which the caller empties."""

    def __init__(self, groups):
        self.groups = groups

    cdef int hash_group(
        self, const Group* group, const Word* words, const int* slots, float* total
    ) except -1 nogil:
        cdef uint64_t skipped = overlapping_atoms(group, words, slots) if group.skip_overlap else 0
        cdef const Template* template
        cdef Batch* batch
        cdef size_t part, first
        read_atoms(group, words, slots, self.terms)
        append(&self.batches[<int> PLAIN], group.plain, self.terms, skipped, total)
        append(&self.batches[<int> LABELLED], group.labelled, self.terms, skipped, total)
        for template in group.crossed.const_data()[:group.crossed.size()]:
            batch = &self.batches[template.labelled]
            first, part = batch.count, 0
            make_room(batch, first + 1)
            batch.features[first] = Hashed(key_of(template, self.terms), total)
            batch.count += not (template.atom_mask & skipped)
            while template.list_atoms[part] != NO_ATOM:
                self.cross(batch, first, &group.atoms[template.list_atoms[part]], words, slots)
                part += 1
        return 0

    cdef int add_copies(self, uint64_t key) except -1 nogil:
        """Add a copy of each feature so far that also reads this key, unless it is 0."""
        cdef Batch* batch
        cdef size_t width, each
        for width in range(<size_t> WIDTHS if key else 0):
            batch = &self.batches[width]
            make_room(batch, 2 * batch.count)
            for each in range(batch.count):
                batch.features[batch.count + each] = Hashed(
                    batch.features[each].key + key, batch.features[each].total
                )
            batch.count *= 2
        return 0

    cdef int cross(
        self, Batch* batch, size_t first, const Atom* atom, const Word* words, const int* slots
    ) except -1 nogil:
        """Replace the features from `first` on by their combinations with the atom's members."""
        cdef size_t size = list_members(atom, words, slots, self.members)
        cdef size_t stems = batch.count - first, each, member
        batch.count = first + stems * size
        make_room(batch, batch.count)
        cdef Hashed* features = batch.features.data() + first
        cdef Hashed stem
        for each in reversed(range(stems)):
            stem = features[each]
            for member in range(size):
                features[each * size + member] = Hashed(
                    stem.key + self.members[member] * atom.multiplier, stem.total
                )
        return 0


cdef inline void read_atoms(
    const Group* group, const Word* words, const int* slots, uint64_t* terms
) noexcept nogil:
    cdef const Atom* atom
    cdef uint32_t value
    for atom in group.atoms.const_data()[:group.atoms.size()]:
        value = slots[atom.slot]
        if atom.kind == ATTRIBUTE:
            value = words[slots[atom.slot] + atom.offset].attributes[atom.attribute]
        terms[0] = value * atom.multiplier
        terms += 1


cdef inline uint64_t key_of(const Template* template, const uint64_t* terms) noexcept nogil:
    cdef uint64_t key = template.seed
    cdef int part
    for part in range(<int> USUAL_SINGLES):
        key += terms[template.single_atoms[part]]
    if template.single_atoms[<int> USUAL_SINGLES] != NO_ATOM:
        for part in range(<int> USUAL_SINGLES, <int> MAX_SINGLES):
            key += terms[template.single_atoms[part]]
    return key


cdef inline int append(
    Batch* batch, const vector[Template]& templates, const uint64_t* terms, uint64_t skipped,
    float* total,
) except -1 nogil:
    make_room(batch, batch.count + templates.size())
    cdef Hashed* end = batch.features.data() + batch.count
    cdef const Template* template
    for template in templates.const_data()[:templates.size()]:
        if not (template.atom_mask & skipped):
            end[0] = Hashed(key_of(template, terms), total)
            end += 1
    batch.count = end - batch.features.data()
    return 0


cdef inline int make_room(Batch* batch, size_t count) except -1 nogil:
    if count > batch.features.size():
        batch.features.resize(2 * count)
    return 0


cdef uint64_t overlapping_atoms(
    const Group* group, const Word* words, const int* slots
) noexcept nogil:
    """Return a mask of the atoms that read a neighbour which is itself a word of the factor."""
    cdef uint64_t overlapping = 0
    cdef const Atom* atom
    cdef size_t each, member
    cdef bint is_same
    cdef int neighbour
    for each in range(group.atoms.size()):
        atom = &group.atoms[each]
        if atom.kind == ATTRIBUTE and atom.offset:
            neighbour = words[slots[atom.slot]].position + atom.offset
            for member in range(group.word_slots.size()):
                is_same = words[slots[group.word_slots[member]]].position == neighbour
                overlapping |= <uint64_t> is_same << each
    return overlapping


cdef inline int list_members(
    const Atom* atom, const Word* words, const int* slots, vector[uint64_t]& members
) except -1 nogil:
    """Write the values of a list atom to the start of `members`, and return their number."""
    cdef int slot = slots[atom.slot], other = slots[atom.other_slot]
    cdef const Word* word = &words[slot + atom.offset]
    if members.size() <= <size_t> word.morphology_size + MAX_BETWEEN:
        members.resize(word.morphology_size + MAX_BETWEEN + 1)
    if atom.kind == EACH_FEATURE:
        return list_features(word, members.data())
    if atom.kind == AGREEMENT:
        return list_agreement(word, &words[other], members.data())
    return list_between(
        words, words[slot].position, words[other].position, atom.attribute, members.data()
    )


cdef inline int list_features(const Word* word, uint64_t* members) noexcept nogil:
    cdef int each
    for each in range(word.morphology_size):
        members[each] = word.morphology[each].value
    return word.morphology_size


cdef inline int list_agreement(
    const Word* one, const Word* other, uint64_t* members
) noexcept nogil:
    """List the name of each feature that both words have, with whether their values agree."""
    cdef Feature ours, theirs
    cdef bint is_shared, is_equal
    cdef int count = 0
    for ours in one.morphology[:one.morphology_size]:
        is_shared = is_equal = False
        for theirs in other.morphology[:other.morphology_size]:
            is_shared |= ours.name == theirs.name
            is_equal |= ours.value == theirs.value
        members[count] = 2ULL * ours.name + is_equal
        count += is_shared
    return count


cdef inline int list_between(
    const Word* words, int far, int near, int attribute, uint64_t* members
) noexcept nogil:
    """List each distinct value between two words, with whether it occurs more than once."""
    if far < 0 or near < 0:
        return 0
    cdef int step = 1 if far > near else -1, count = 0, gap, each
    cdef uint64_t value
    cdef bint is_new, repeats
    for gap in range(1, min(abs(far - near), MAX_BETWEEN + 1)):
        value, is_new = words[near + step * gap].attributes[attribute], True
        for each in range(count):
            repeats = (members[each] >> 1) == value
            members[each] |= repeats
            is_new &= not repeats
        members[count] = value << 1
        count += is_new
    return count
