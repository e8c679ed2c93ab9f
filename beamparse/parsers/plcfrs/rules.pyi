from collections.abc import Sequence

from beamparse.parsers.plcfrs.grammar import Grammar

class Rules:
    def __init__(self, grammar: Grammar, labels: Sequence[int]) -> None: ...
