"""Turning compiled templates and the current slots into feature hashes."""

cimport cython
from libc.stdlib cimport abs

from beamparse.linear.weights cimport mix
from beamparse.linear.words cimport Feature

# Keeps the cost of an arc constant, however long it is.
cdef int MAX_BETWEEN = 32


@cython.final
cdef class Hasher:
    """Appends to `features`, which its user empties."""

    def __init__(self, groups):
        self.groups = groups

    cdef int hash_group(
        self, const Group* group, const Word* words, const int* slots
    ) except -1 nogil:
        cdef uint64_t overlapping = self.read_atoms(group, words, slots)
        cdef const Template* template
        cdef uint64_t key
        cdef size_t each, part, first
        for each in range(group.templates.size()):
            template = &group.templates[each]
            if template.atom_mask & overlapping:
                continue
            key = template.seed
            for part in range(template.single_atoms.size()):
                key = mix(key, self.values[template.single_atoms[part]])
            self.features.push_back(Hashed(key, template.labelled))
            first = self.features.size() - 1
            for part in range(template.list_atoms.size()):
                self.list_members(&group.atoms[template.list_atoms[part]], words, slots)
                self.cross(first)
        return 0

    cdef uint64_t read_atoms(
        self, const Group* group, const Word* words, const int* slots
    ) noexcept nogil:
        """Fill `values`; return the atoms whose neighbour is itself a word of the factor."""
        cdef uint64_t overlapping = 0
        cdef const Atom* atom
        cdef size_t each
        cdef int position
        for each in range(group.atoms.size()):
            atom = &group.atoms[each]
            position = slots[atom.slot] + atom.offset
            if atom.kind == VALUE:
                self.values[each] = slots[atom.slot]
            elif atom.kind == ATTRIBUTE:
                self.values[each] = words[position].attributes[atom.attribute]
                if group.skip_overlap and atom.offset and holds_word(group, slots, position):
                    overlapping |= 1ULL << each
        return overlapping

    cdef int cross(self, size_t first) except -1 nogil:
        """Replace the features from `first` on by their combinations with `members`."""
        cdef size_t end = self.features.size(), each, member
        cdef Hashed stem
        for each in range(first, end):
            stem = self.features[each]
            for member in range(self.members.size()):
                self.features.push_back(Hashed(mix(stem.key, self.members[member]), stem.labelled))
        self.features.erase(self.features.begin() + first, self.features.begin() + end)
        return 0

    cdef int list_members(
        self, const Atom* atom, const Word* words, const int* slots
    ) except -1 nogil:
        cdef int position = slots[atom.slot], other = slots[atom.other_slot]
        self.members.clear()
        if atom.kind == EACH_FEATURE:
            return list_features(&words[position + atom.offset], self.members)
        if atom.kind == AGREEMENT:
            return list_agreement(&words[position], &words[other], self.members)
        return list_between(words, position, other, atom.attribute, self.members)


cdef inline bint holds_word(const Group* group, const int* slots, int position) noexcept nogil:
    cdef size_t each
    for each in range(group.word_slots.size()):
        if slots[group.word_slots[each]] == position:
            return True
    return False


cdef int list_features(const Word* word, vector[uint64_t]& members) except -1 nogil:
    cdef Feature feature
    for feature in word.morphology[:word.morphology_size]:
        members.push_back(feature.value)
    return 0


cdef int list_agreement(
    const Word* one, const Word* other, vector[uint64_t]& members
) except -1 nogil:
    """For each feature that both words have, its name and whether their values are equal."""
    cdef Feature ours, theirs
    for ours in one.morphology[:one.morphology_size]:
        for theirs in other.morphology[:other.morphology_size]:
            if ours.name == theirs.name:
                members.push_back(2ULL * ours.name + (ours.value == theirs.value))
    return 0


cdef int list_between(
    const Word* words, int far, int near, int attribute, vector[uint64_t]& members
) except -1 nogil:
    """Each distinct value between two words, and whether it occurs more than once."""
    if far < 0 or near < 0:
        return 0
    cdef int step = 1 if far > near else -1, gap
    cdef uint64_t value
    cdef size_t each
    for gap in range(1, min(abs(far - near), MAX_BETWEEN + 1)):
        value = words[near + step * gap].attributes[attribute]
        for each in range(members.size()):
            if members[each] >> 1 == value:
                members[each] |= 1
                break
        else:
            members.push_back(value << 1)
    return 0
