# What both models use to fill the slots that their templates read.

from libc.stdlib cimport abs

from beamparse.linear.words cimport NO_WORD
from beamparse.parsers.transition.state cimport NO_LABEL, Cell


cdef inline int word_of(const Cell* cell) noexcept nogil:
    return cell.node.reading if cell else NO_WORD


cdef inline int position_of(const Cell* cell) noexcept nogil:
    return cell.node.word if cell else NO_WORD


cdef inline int label_of(const Cell* cell) noexcept nogil:
    return cell.label if cell else NO_LABEL


cdef inline const Cell* after(const Cell* cell) noexcept nogil:
    return cell.next if cell else NULL


cdef inline const Cell* outermost(const Cell* cell, int side) noexcept nogil:
    return cell.node.dependents[side] if cell else NULL


cdef inline int distance(int start, int end) noexcept nogil:
    """Bucket a signed distance, exactly up to 5. An arc from the root has a value of its own."""
    if start <= 0 or end <= 0:
        return 0
    cdef int length = abs(end - start)
    if length > 5:
        length = 6 if length <= 9 else 7 if length <= 19 else 8
    return length if end > start else -length
