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
    and `tags` numbers their third.
    """

    cdef vector[Attribute] attributes
    cdef object features_of
    cdef dict tags

    def __init__(self, attributes, features_of, dict tags):
        self.attributes, self.features_of, self.tags = attributes, features_of, tags

    def encode(self, items):
        cdef Words words = Words()
        # No field of a word holds a tab, so no word can be taken for a marker.
        self.add_markers(words, "\tno word", -NO_WORD, OTHER_TAG)
        self.add_markers(words, "\tedge", REACH, OTHER_TAG)
        self.add_markers(words, "\troot", 1, ROOT_TAG)
        for item in items:
            if not isinstance(item, tuple):
                raise TypeError(f"expected a word, found {type(item).__name__}")
            self.add(words, <tuple> item)
            words.length += 1
        self.add_markers(words, "\tedge", REACH, OTHER_TAG)
        cdef const Feature* morphology = words.morphology.data()
        cdef size_t each
        for each in range(words.padded.size()):
            words.padded[each].attributes = words.attributes.data() + each * self.attributes.size()
            words.padded[each].morphology = morphology
            morphology += words.padded[each].morphology_size
        words.at = &words.padded[REACH - NO_WORD]
        return words

    cdef int add_markers(self, Words words, str name, size_t count, int tag) except -1:
        cdef size_t values = count * self.attributes.size()
        words.attributes.resize(words.attributes.size() + values, hash_text(name))
        words.padded.resize(words.padded.size() + count, Word(NULL, NULL, 0, tag))
        return 0

    @cython.boundscheck(True)
    cdef int add(self, Words words, tuple item) except -1:
        cdef Word word = Word(NULL, NULL, 0, OTHER_TAG)
        cdef bytes features
        if self.features_of is not None:
            features = self.features_of(item[4])
            word.morphology = <const Feature*> <const char*> features
            word.morphology_size = len(features) // sizeof(Feature)
            word.tag = self.tags.get(composed(item[2]), word.tag)
            words.morphology.insert(
                words.morphology.end(), word.morphology, word.morphology + word.morphology_size
            )
        words.padded.push_back(word)
        cdef str lowered = composed(item[0]).lower()
        cdef Attribute attribute
        for attribute in self.attributes:
            words.attributes.push_back(read(attribute, item[attribute.field], lowered, &word))
        return 0


cdef uint32_t read(Attribute attribute, field, str lowered, const Word* word) except? 0:
    cdef Py_ssize_t length = len(lowered), letters = min(length, <Py_ssize_t> attribute.argument)
    cdef Feature feature
    if attribute.reading == WHOLE:
        return hash_text(composed(field))
    if attribute.reading == SHAPE:
        return hash_text(shape(composed(field)))
    if attribute.reading == LOWERED:
        return hash_text(lowered)
    if attribute.reading == PREFIX:
        return hash_letters(lowered, 0, letters)
    if attribute.reading == SUFFIX:
        return hash_letters(lowered, length - letters, length)
    for feature in word.morphology[:word.morphology_size]:
        if feature.name == attribute.argument:
            return feature.value
    return 0


cdef inline str composed(text):
    return text if type(text) is str and PyUnicode_IS_ASCII(text) else str(normalize("NFC", text))


cpdef uint32_t hash_text(str text) except? 0:
    return hash_letters(text, 0, len(text))


cdef inline uint32_t hash_letters(str text, Py_ssize_t start, Py_ssize_t end) except? 0:
    cdef uint64_t key = 0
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
