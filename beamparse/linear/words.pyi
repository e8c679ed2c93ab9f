REACH: int
NO_WORD: int

class Words:
    length: int
    def __init__(self, records: bytes, attribute_count: int) -> None: ...
