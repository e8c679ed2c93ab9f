# cython: boundscheck=True
"""The loops over every segment of a text: cutting chunks into them, and joining them to tokens."""

from beamparse.trees.records cimport record

from beamparse.trees.text import SurfaceToken

cdef list SIZES = list("012345")


def ascii_ends(str text not None):
    """Return where each run of letters, run of digits or other character ends."""
    cdef Py_ssize_t end
    return [
        end
        for end in range(1, len(text) + 1)
        if end == len(text) or not is_one_run(text[end - 1], text[end])
    ]


cdef inline bint is_one_run(Py_UCS4 one, Py_UCS4 other) noexcept:
    return (is_letter(one) and is_letter(other)) or ("0" <= one <= "9" and "0" <= other <= "9")


cdef inline bint is_letter(Py_UCS4 it) noexcept:
    return "a" <= it <= "z" or "A" <= it <= "Z"


def segments_of(type kind not None, str text not None, list ends not None, dict casing not None):
    """Cut a chunk at `ends`. `kind` is the class `Segment`, whose module imports this one."""
    cdef list segments = []
    cdef Py_ssize_t start = 0, end
    cdef str form
    for end in ends:
        form, start, space = text[start:end], end, " " if len(segments) + 1 == len(ends) else ""
        size = SIZES[min(len(form), len(SIZES) - 1)]
        segments.append(record(kind, (form, space, size, casing.get(form.lower(), ""))))
    return tuple(segments)


def joined(str text not None, Py_ssize_t offset, spaced, list labels not None, reading_of):
    """Return the tokens, which end where a label is above 0, and the places of the homographs."""
    cdef list tokens = [], homographs = [], chunks = spaced.chunks
    cdef list starts = spaced.starts, gaps = spaced.gaps
    cdef Py_ssize_t start = starts[0], count = 0, place, end
    cdef tuple ends
    cdef str space
    for place in range(len(chunks)):
        ends = chunks[place].ends
        for end in ends:
            if labels[count]:
                space = gaps[place] if end == <Py_ssize_t> ends[len(ends) - 1] else ""
                end += <Py_ssize_t> starts[place]
                form, words, word_ends, is_homograph = reading_of(text[start:end])
                if is_homograph:
                    homographs.append(len(tokens))
                fields = form, words, space, offset + start, offset + end, word_ends
                tokens.append(record(SurfaceToken, fields))
                start = end + len(space)
            count += 1
    return tokens, homographs
