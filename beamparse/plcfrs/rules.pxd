from libcpp.vector cimport vector

from beamparse.plcfrs.items cimport Block


cdef enum:
    GAP = 2  # In a pattern, between components; 0 and 1 take a block of either child.


cdef struct Rule:
    int lhs
    int children[2]
    # A boundary of each child that must coincide, or NONE: block b starts at 2b and ends at 2b+1.
    int meeting[2]
    double score
    const int* pattern
    int pattern_length


cdef struct Symbol:
    int fan_out
    int label  # NONE if binarisation made it.
    int first_bucket
    vector[Rule] unary
    vector[Rule] binary[2]  # By the side that the symbol is on.


cdef class Rules:
    cdef vector[Symbol] symbols
    cdef vector[vector[int]] patterns
    cdef int min_gap, bucket_count, max_fan_out


cdef inline bint instantiate(
    const Rule* rule, const Block* left, const Block* right, int min_gap, Block* result
) noexcept nogil:
    """Definition 7: the ranges of the left-hand side, if those of the children fit the rule."""
    cdef const Block* unused[2]
    unused[0], unused[1] = left, right
    cdef Block* component = result - 1
    cdef const Block* block
    cdef int each, step, previous = GAP
    for each in range(rule.pattern_length):
        step = rule.pattern[each]
        if step != GAP:
            block = unused[step]
            unused[step] += 1
            if previous == GAP:
                if component >= result and block.start < component.end + min_gap:
                    return False
                component += 1
                component.start = block.start
            elif block.start != component.end:
                return False
            component.end = block.end
        previous = step
    return True
