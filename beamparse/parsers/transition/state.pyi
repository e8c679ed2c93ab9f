from enum import IntEnum

NO_LABEL: int

class MoveKind(IntEnum):
    SHIFT = 0
    LEFT_ARC = 1
    RIGHT_ARC = 2
    REDUCE = 3
    SWAP = 4
    NO_MOVE = 5
