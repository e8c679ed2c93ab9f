"""A sentence as the kernels see it: hashed attributes, padded at both ends."""

cimport cython
from libc.stdint cimport uint64_t

from unicodedata import normalize

from beamparse.linear.weights cimport mix


cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)
    str PyUnicode_FromKindAndData(int bytes_per_letter, const void* letters, Py_ssize_t count)


cpdef enum Reading:
    WHOLE  # The field as it is.
    FEATURE  # The value of the feature whose name's hash is the argument.
    SHAPE
    LOWERED
    PREFIX  # Of so many letters, also in lower case.
    SUFFIX


cpdef enum:
    ROOT_TAG, OTHER_TAG, FIRST_TAG
    SHAPE_LETTERS = 20
    CACHED_TYPES = 1 << 14


cdef struct Attribute:
    Reading reading
    int field
    uint32_t argument


@cython.final
cdef class Words:
    pass


@cython.final
cdef class WordHasher:
    """Makes `Words` of tuples of text.

    For words proper, `features_of` gives the hashes of each name and value in their last field,
    and `tags` numbers their third. Each distinct tuple is hashed once, and then remembered.
    """

    cdef vector[Attribute] attributes
    cdef object features_of
    cdef dict tags, hashed
    cdef uint64_t text_key
    cdef uint32_t no_word, edge, root

    def __init__(self, attributes, features_of, dict tags, uint64_t text_key):
        self.attributes, self.features_of, self.tags = attributes, features_of, tags
        self.hashed, self.text_key = {}, text_key
        # No field of a word holds a tab, so no word can be taken for a marker.
        self.no_word = hash_text("\tno word", text_key)
        self.edge, self.root = hash_text("\tedge", text_key), hash_text("\troot", text_key)

    def encode(self, items, alternatives=()):
        """Each of the `alternatives` is a position from 1, an item and a score, in that order."""
        cdef list listed = list(items)
        return self.sequence(listed, 0, len(listed), alternatives)

    def encode_all(self, list items not None, vector[int] bounds):
        """Encode several sequences, which begin and end at `bounds`."""
        return [
            self.sequence(items, bounds[it - 1], bounds[it], ()) for it in range(1, bounds.size())
        ]

    @cython.boundscheck(True)
    cdef Words sequence(self, list items, int first, int end, alternatives):
        cdef Words words = Words.__new__(Words)
        cdef size_t each, size = end - first + 2 * REACH - NO_WORD + 1
        words.padded.reserve(size)
        words.attributes.reserve(size * self.attributes.size())
        self.add_markers(words, self.no_word, -NO_WORD, OTHER_TAG)
        self.add_markers(words, self.edge, REACH, OTHER_TAG)
        self.add_markers(words, self.root, 1, ROOT_TAG)
        words.length = end - first
        for each in range(<size_t> first, <size_t> end):
            self.add(words, items[each])
        self.add_markers(words, self.edge, REACH, OTHER_TAG)
        for _, item, _ in alternatives:
            self.add(words, item)
        cdef const Feature* morphology = words.morphology.data()
        for each in range(words.padded.size()):
            words.padded[each].position = <int> each + NO_WORD - REACH
            words.padded[each].attributes = words.attributes.data() + each * self.attributes.size()
            words.padded[each].morphology = morphology
            morphology += words.padded[each].morphology_size
        if alternatives:
            add_contexts(words, size, alternatives)
        words.at = &words.padded[REACH - NO_WORD]
        return words

    cdef int add_markers(self, Words words, uint32_t name, size_t count, int tag) except -1:
        words.attributes.resize(words.attributes.size() + count * self.attributes.size(), name)
        words.padded.resize(words.padded.size() + count, Word(NULL, NULL, 0, tag, 0))
        return 0

    cdef int add(self, Words words, item) except -1:
        cdef bytes record = self.hashed.get(item)
        if record is None:
            if len(self.hashed) >= CACHED_TYPES:
                self.hashed.clear()
            record = self.hashed[item] = self.record_of(item)
        cdef const uint32_t* tag = <const uint32_t*> <const char*> record
        cdef const Feature* first = <const Feature*> (tag + 1 + self.attributes.size())
        cdef const Feature* end = <const Feature*> (<const char*> record + len(record))
        words.padded.push_back(Word(NULL, NULL, end - first, tag[0], 0))
        words.attributes.insert(words.attributes.end(), tag + 1, <const uint32_t*> first)
        words.morphology.insert(words.morphology.end(), first, end)
        return 0

    @cython.boundscheck(True)
    cdef bytes record_of(self, item):
        """Return the number of the item's tag, then its attributes, then its features."""
        if not isinstance(item, tuple):
            raise TypeError(f"expected a word, found {type(item).__name__}")
        cdef tuple fields = <tuple> item
        cdef Word word = Word(NULL, NULL, 0, OTHER_TAG, 0)
        cdef bytes features = b""
        if self.features_of is not None:
            features = self.features_of(fields[4])
            word.morphology = <const Feature*> <const char*> features
            word.morphology_size = len(features) // sizeof(Feature)
            word.tag = self.tags.get(composed(fields[2]), word.tag)
        cdef vector[uint32_t] values = vector[uint32_t](1 + self.attributes.size(), word.tag)
        cdef str lowered = composed(fields[0]).lower()
        cdef size_t each
        for each in range(self.attributes.size()):
            field = fields[self.attributes[each].field]
            values[1 + each] = read(self.attributes[each], field, lowered, &word, self.text_key)
        return (<char*> values.data())[:values.size() * sizeof(uint32_t)] + features


cdef int add_contexts(Words words, size_t first, alternatives) except -1:
    """Copy each alternative, from `first` on, between its neighbours, where templates find them."""
    cdef int position, last = 1, offset
    cdef Word word
    words.ends.assign(words.length + 1, 0)
    for position, _, score in alternatives:
        if not last <= position <= words.length:
            raise ValueError("the alternatives do not fit the words")
        words.padded[first].position = last = position
        words.alternatives.push_back(Alternative(<int> words.padded.size() + NO_WORD, score))
        words.ends[position] = words.alternatives.size()
        for offset in range(-REACH, REACH + 1):
            word = words.padded[position + offset + REACH - NO_WORD if offset else <int> first]
            words.padded.push_back(word)
        first += 1
    for position in range(words.length):
        words.ends[position + 1] = max(words.ends[position + 1], words.ends[position])
    return 0


cdef uint32_t read(
    Attribute attribute, field, str lowered, const Word* word, uint64_t key
) except? 0:
    cdef Py_ssize_t length = len(lowered), letters = min(length, <Py_ssize_t> attribute.argument)
    cdef Feature feature
    if attribute.reading == WHOLE:
        return hash_text(composed(field), key)
    if attribute.reading == SHAPE:
        return hash_text(shape(composed(field)), key)
    if attribute.reading == LOWERED:
        return hash_text(lowered, key)
    if attribute.reading == PREFIX:
        return hash_letters(lowered, 0, letters, key)
    if attribute.reading == SUFFIX:
        return hash_letters(lowered, length - letters, length, key)
    for feature in word.morphology[:word.morphology_size]:
        if feature.name == attribute.argument:
            return feature.value
    return 0


cdef inline str composed(text):
    return text if type(text) is str and PyUnicode_IS_ASCII(text) else str(normalize("NFC", text))


cpdef uint32_t hash_text(str text, uint64_t key=0) except? 0:
    return hash_letters(text, 0, len(text), key)


cdef inline uint32_t hash_letters(
    str text, Py_ssize_t start, Py_ssize_t end, uint64_t key
) except? 0:
    cdef Py_ssize_t place
    for place in range(start, end):
        key = mix(key, <uint64_t> <Py_UCS4> text[place] + 1)
    return key >> 32


cpdef str shape(str form):
    """Return the form's shape: that of `McCoy` is `XxXx`, and that of `3.14` is `9.9`."""
    cdef Py_UCS4 kinds[<int> SHAPE_LETTERS]
    cdef Py_UCS4 kind
    cdef int count = 0
    for kind in form[:SHAPE_LETTERS]:
        if kind.isdigit():
            kind = "9"
        elif kind.isupper():
            kind = "X"
        elif kind.isalpha():
            kind = "x"
        kinds[count] = kind
        count += count == 0 or kind != kinds[count - 1]
    return PyUnicode_FromKindAndData(sizeof(Py_UCS4), kinds, count)
