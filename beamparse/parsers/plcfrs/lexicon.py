"""Which preterminals a word may be."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from beamparse.parsers.plcfrs.grammar import SPLIT, TERMINAL, Grammar, category, quoted
from beamparse.parsers.plcfrs.splits import Split, seen_values
from beamparse.trees.words import EMPTY, Word

# Large enough that search changes as few tags as it can.
_MISMATCH_SCORE = math.log(1e-4)


class Axiom(NamedTuple):
    """The paper's Scan rule."""

    symbol: int
    position: int
    score: float


def frequent_signatures(splits: Sequence[Split], words: Iterable[Word], min_count: int) -> set[str]:
    counts: Counter[str] = Counter()
    for word, count in Counter(words).items():
        counts.update(dict.fromkeys(_signatures(splits, word), count))
    return {signature for signature, count in counts.items() if count >= min_count}


def signature(splits: Sequence[Split], word: Word, known: set[str]) -> str:
    """Return the word's tag with as many of its observable splits as were frequent."""
    tag, *finer = _signatures(splits, word)
    return next((each for each in reversed(finer) if each in known), tag)


def _signatures(splits: Sequence[Split], word: Word) -> list[str]:
    """List a word's signatures from the bare tag to the finest. An empty value adds none."""
    tag, *values = seen_values(splits, word)
    found = [quoted(tag)]
    for value in values:
        if value != EMPTY:
            found.append(f"{found[-1]}{SPLIT}{quoted(value)}")
    return found


class Lexicon:
    """Maps words to preterminals, by their `signatures` or, in a written grammar, by name."""

    def __init__(
        self, grammar: Grammar, splits: Sequence[Split], signatures: dict[str, str]
    ) -> None:
        self._splits = splits
        self._by_signature: defaultdict[str, list[int]] = defaultdict(list)
        self._by_tag: defaultdict[str, list[int]] = defaultdict(list)
        self._by_form: dict[str, int] = {}
        for symbol in grammar.preterminals:
            number = grammar.numbers[symbol]
            if symbol.startswith(TERMINAL):
                self._by_form[symbol.removeprefix(TERMINAL)] = number
            elif tag := category(symbol):
                self._by_tag[tag.label].append(number)
                self._by_signature[signatures.get(symbol, quoted(tag.label))].append(number)
        self._known = set(self._by_signature)

    def axioms(self, words: Sequence[Word], *, relaxed: bool) -> list[Axiom]:
        """List each word's preterminals. If `relaxed`, add its tag's other splits at a penalty."""
        found = []
        for position, word in enumerate(words):
            of_tag = self._by_tag.get(word.upos) or self._by_tag.get(word.xpos, [])
            exact = self._by_signature.get(signature(self._splits, word, self._known), of_tag)
            scores = dict.fromkeys(of_tag if relaxed else (), _MISMATCH_SCORE)
            scores |= dict.fromkeys(exact, 0.0)
            if (terminal := self._by_form.get(quoted(word.form))) is not None:
                scores[terminal] = 0.0
            elif relaxed and not scores:
                scores = {each: _MISMATCH_SCORE for tag in self._by_tag.values() for each in tag}
            found += [Axiom(symbol, position, score) for symbol, score in scores.items()]
        return found
