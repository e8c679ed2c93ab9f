"""A sentence as the kernels see it: hashed attributes, padded at both ends."""

cimport cython
from libc.stdint cimport uint64_t

from unicodedata import normalize

from beamparse.trees.words import CACHED_TYPES

from beamparse.linear.weights cimport mix


cdef extern from "Python.h":
    bint PY_LITTLE_ENDIAN
    Py_ssize_t PyUnicode_GetLength(object text) except -1
    Py_UCS4* PyUnicode_AsUCS4(object text, Py_UCS4* letters, Py_ssize_t room, bint ends) except NULL
    str PyUnicode_DecodeUTF32(const char* text, Py_ssize_t size, const char* errors, int* order)

ctypedef vector[Py_UCS4] Letters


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
    USUAL_LETTERS = 128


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
        cdef Attribute attribute
        cdef size_t each
        cdef Letters lowered, field
        field.reserve(USUAL_LETTERS)
        spell(composed(fields[0]).lower(), lowered)
        for each in range(self.attributes.size()):
            attribute = self.attributes[each]
            if attribute.reading == WHOLE or attribute.reading == SHAPE:
                spell_composed(fields[attribute.field], field)
            values[1 + each] = read(attribute, field, lowered, &word, self.text_key)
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
    Attribute attribute, Letters& field, Letters& lowered, const Word* word, uint64_t key
) noexcept:
    cdef size_t letters = min(lowered.size(), <size_t> attribute.argument)
    cdef Py_UCS4 kinds[<int> SHAPE_LETTERS]
    cdef Feature feature
    if attribute.reading == WHOLE:
        return hash_letters(field.data(), field.size(), key)
    if attribute.reading == SHAPE:
        return hash_letters(kinds, fill_shape(field, kinds), key)
    if attribute.reading == LOWERED:
        return hash_letters(lowered.data(), lowered.size(), key)
    if attribute.reading == PREFIX:
        return hash_letters(lowered.data(), letters, key)
    if attribute.reading == SUFFIX:
        return hash_letters(lowered.data() + lowered.size() - letters, letters, key)
    for feature in word.morphology[:word.morphology_size]:
        if feature.name == attribute.argument:
            return feature.value
    return 0


cdef inline str composed(text):
    return text if type(text) is str and text.isascii() else str(normalize("NFC", text))


cdef int spell(text, Letters& letters) except -1:
    """Copy the letters out at once. Under the stable ABI, reading each would be a call."""
    letters.resize(PyUnicode_GetLength(text) + 1)
    PyUnicode_AsUCS4(text, letters.data(), letters.size(), False)
    letters.pop_back()
    return 0


cdef int spell_composed(text, Letters& letters) except -1:
    cdef Py_UCS4 letter
    spell(text, letters)
    for letter in letters:
        if letter > 127:
            return spell(normalize("NFC", text), letters)
    return 0


cpdef uint32_t hash_text(str text, uint64_t key=0) except? 0:
    cdef Letters letters
    spell(text, letters)
    return hash_letters(letters.data(), letters.size(), key)


cdef inline uint32_t hash_letters(const Py_UCS4* letters, size_t count, uint64_t key) noexcept:
    cdef size_t place
    for place in range(count):
        key = mix(key, <uint64_t> letters[place] + 1)
    return key >> 32


def shape(str form not None):
    """Return the form's shape: that of `McCoy` is `XxXx`, and that of `3.14` is `9.9`."""
    cdef Py_UCS4 kinds[<int> SHAPE_LETTERS]
    cdef Letters letters
    spell(form, letters)
    cdef size_t size = fill_shape(letters, kinds) * sizeof(Py_UCS4)
    # With the byte order named, a byte-order mark is a letter like any other.
    cdef int order = -1 if PY_LITTLE_ENDIAN else 1
    return PyUnicode_DecodeUTF32(<char*> kinds, size, "surrogatepass", &order)


cdef size_t fill_shape(Letters& form, Py_UCS4* kinds) noexcept:
    """Return the length of the shape."""
    cdef size_t place, count = 0
    for place in range(min(form.size(), <size_t> SHAPE_LETTERS)):
        kinds[count] = kind_of(form[place])
        count += count == 0 or kinds[count] != kinds[count - 1]
    return count


cdef inline Py_UCS4 kind_of(Py_UCS4 letter) noexcept:
    if "a" <= letter <= "z":
        return "x"
    if "A" <= letter <= "Z":
        return "X"
    if letter < 128:
        return "9" if "0" <= letter <= "9" else letter
    # Under the stable ABI, each of these is a call of a Python method.
    if letter.isdigit():
        return "9"
    if letter.isupper():
        return "X"
    if letter.isalpha():
        return "x"
    return letter
