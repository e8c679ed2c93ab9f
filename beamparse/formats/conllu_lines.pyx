# cython: boundscheck=True
"""The loop over every CoNLL-U line. In Python it would take longer than the fast parser."""

from cpython.unicode cimport PyUnicode_FindChar

from beamparse.trees.records cimport record

from beamparse.trees import limits
from beamparse.trees.words import Word


cdef enum:
    ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC, COLUMN_COUNT

cdef list NUMERALS = [str(number) for number in range(limits.WORDS + 1)]


cdef class WordLines:
    """Gathers the words of one sentence."""

    cdef readonly list rows, words, heads, labels, deps, misc

    def __init__(self):
        self.rows, self.words, self.heads, self.labels = [], [], [], []
        self.deps, self.misc = [], []

    def take_from(self, list lines not None):
        """Keep each line that is the next word, and yield the row of any other but a comment."""
        cdef Py_ssize_t starts[<int> COLUMN_COUNT + 1]
        cdef str line
        for row, line in enumerate(lines):
            if find_fields(line, starts) and self.is_next(field(line, starts, ID)):
                self.rows.append(row)
                self.words.append(word_in(line, starts))
                self.heads.append(field(line, starts, HEAD))
                self.labels.append(field(line, starts, DEPREL))
                self.deps.append(field(line, starts, DEPS))
                self.misc.append(field(line, starts, MISC))
            elif not line.startswith("#"):
                yield row

    cdef bint is_next(self, str number) except -1:
        return len(self.rows) + 1 < len(NUMERALS) and number == NUMERALS[len(self.rows) + 1]


cdef bint find_fields(str line, Py_ssize_t* starts) except -1:
    """Note where each field starts. Return false unless there are ten fields, all filled."""
    cdef Py_ssize_t length = len(line), tab
    cdef int column
    starts[0] = 0
    for column in range(<int> COLUMN_COUNT):
        tab = PyUnicode_FindChar(line, "\t", starts[column], length, 1)
        starts[column + 1] = (length if tab < 0 else tab) + 1
        if (tab < 0) != (column == MISC) or starts[column + 1] == starts[column] + 1:
            return False
    return True


cdef inline str field(str line, const Py_ssize_t* starts, int column):
    return line[starts[column]:starts[column + 1] - 1]


cdef object word_in(str line, const Py_ssize_t* starts):
    fields = (
        field(line, starts, FORM),
        field(line, starts, LEMMA),
        field(line, starts, UPOS),
        field(line, starts, XPOS),
        field(line, starts, FEATS),
    )
    return record(Word, fields)
