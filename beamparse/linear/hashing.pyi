from enum import IntEnum

MAX_ATOMS: int
NO_ATOM: int
MAX_SINGLES: int
MAX_LISTS: int

class AtomKind(IntEnum):
    ATTRIBUTE = 0
    VALUE = 1
    EACH_FEATURE = 2
    AGREEMENT = 3
    BETWEEN = 4
