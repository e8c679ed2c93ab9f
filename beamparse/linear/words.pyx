"""A sentence as the kernels see it: hashed attributes, padded at both ends."""


cdef class Words:
    """Reads records of 32-bit numbers: tag, feature count, attributes, then the features.

    The first is for position NO_WORD - REACH, and the last for `length` + REACH.
    """

    def __init__(self, bytes records, int attribute_count):
        cdef const uint32_t* record = <const uint32_t*> <const char*> records
        cdef const uint32_t* end = record + len(records) // sizeof(uint32_t)
        cdef Word word
        while record < end:
            word.tag, word.morphology_size, word.attributes = record[0], record[1], record + 2
            word.morphology = <const Feature*> (word.attributes + attribute_count)
            record = <const uint32_t*> (word.morphology + word.morphology_size)
            self.padded.push_back(word)
        cdef int root = REACH - NO_WORD
        self.records = records
        self.at = self.padded.data() + root
        self.length = <int> self.padded.size() - root - 1 - REACH
