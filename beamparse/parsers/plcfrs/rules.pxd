from libcpp.vector cimport vector

from beamparse.parsers.plcfrs.items cimport Block


cdef enum:
    GAP = 2  # In a pattern, between components; 0 and 1 take a block of either child.


cdef struct Conclusion:
    int symbol
    int rule  # Its place in the grammar.
    double score


cdef struct Rule:
    # Stands for all rules with these children and this pattern, since they fit or fail together.
    vector[Conclusion] conclusions
    vector[int] pattern
    int fan_out


cdef struct Pairing:
    # A binary rule as one child sees it. Most find no sibling, so this is all that they touch.
    int rule
    # Where its sibling must meet it, or NONE: block b starts at boundary 2b and ends at 2b + 1.
    int boundary
    int siblings  # The bucket that lists them by their own boundary.


cdef struct Symbol:
    int fan_out
    int label  # NONE if binarisation made it.
    int first_bucket
    vector[int] unary
    vector[Pairing] binary[2]  # By the side that the symbol is on.


cdef class Rules:
    cdef vector[Symbol] symbols
    cdef vector[Rule] rules
    cdef int min_gap, bucket_count, max_fan_out


cdef inline int bucket_of(const Symbol* symbol, int boundary) noexcept nogil:
    """Say which list holds a symbol's items with this boundary. NONE stands for any boundary."""
    return symbol.first_bucket + boundary + 1


cdef inline bint instantiate(
    const Rule* rule, const Block* left, const Block* right, int min_gap, Block* result
) noexcept nogil:
    """Compute the ranges of the left-hand side, if the children fit the rule (Definition 7)."""
    cdef const Block* unused[2]
    unused[0], unused[1] = left, right
    cdef Block* component = result - 1
    cdef const Block* block
    cdef int step, previous = GAP
    cdef size_t each
    for each in range(rule.pattern.size()):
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
