"""Base noun phrases from Universal Dependencies, whose labels spaCy's English rules do not know."""

import itertools
from collections.abc import Callable, Iterable, Iterator

from spacy.tokens import Doc, Span, Token

from beamparse.trees.dependency import relation_of

Chunk = tuple[int, int, int]
"""A start, an end, and the number of the label."""

_NOMINAL = frozenset({"NOUN", "PROPN", "PRON"})
_BEFORE_HEAD = frozenset(
    {"det", "amod", "compound", "nummod", "nmod:poss", "nmod:desc", "clf", "goeswith"}
)
_AFTER_HEAD = frozenset({"flat", "compound", "fixed", "goeswith", "amod", "nummod", "det"})
# Only spaCy's own English and German parsers give these.
_SPACYS_LABELS = frozenset({"dobj", "pobj", "prep", "attr", "poss", "nk", "sb"})


def noun_chunks(
    spacys_own: Callable[[Doc | Span], Iterable[Chunk]] | None, tokens: Doc | Span
) -> Iterator[Chunk]:
    """Yield each nominal with its determiners and modifiers, but without clauses or adpositions."""
    if spacys_own and any(token.dep_ in _SPACYS_LABELS for token in tokens):
        yield from spacys_own(tokens)
        return
    if not tokens.doc.has_annotation("DEP"):
        raise ValueError("noun chunks need a parse; run the beamparse component first")
    label, done = tokens.doc.vocab.strings.add("NP"), tokens[0].i if len(tokens) else 0
    for head in filter(_heads_a_chunk, tokens):
        starts = (child.left_edge.i for child in head.lefts if _is_in(child, _BEFORE_HEAD))
        start, end = max(min(starts, default=head.i), done), head.i + 1
        for child in head.rights:
            if _is_in(child, _AFTER_HEAD) and child.left_edge.i == end:
                end = child.i + 1
        if head.i >= done and end <= tokens[-1].i + 1:
            yield start, end, label
            done = end


def _heads_a_chunk(token: Token) -> bool:
    """Tell whether a token is a nominal that lies within no modifier of another nominal."""
    path = [token, *token.ancestors]
    return token.pos_ in _NOMINAL and not any(
        head.pos_ in _NOMINAL and child.i < head.i and _is_in(child, _BEFORE_HEAD)
        for child, head in itertools.pairwise(path)
    )


def _is_in(token: Token, labels: frozenset[str]) -> bool:
    return token.dep_ in labels or relation_of(token.dep_) in labels
