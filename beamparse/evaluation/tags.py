"""How many words have the right tags and lemma, by the rules of the UD scorer."""

from collections import Counter
from functools import lru_cache

from beamparse.evaluation.alignment import UNMATCHED
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY

COLUMNS = ("upos", "xpos", "feats", "lemma")

_UNIVERSAL_FEATURES = frozenset(
    {"Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender"}
    | {"Mood", "NumType", "Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex"}
    | {"Tense", "VerbForm", "Voice"}
)


def right_columns(gold: Sentence, system: Sentence, *, universal_only: bool) -> Counter[str]:
    """Count the words that are right in each column. Any lemma is right where gold has none."""
    compared = _universal if universal_only else str
    pairs = [
        pair for pair in zip(gold.words, system.words, strict=True) if pair[1] is not UNMATCHED
    ]
    return Counter(
        upos=sum(ours.upos == theirs.upos for ours, theirs in pairs),
        xpos=sum(ours.xpos == theirs.xpos for ours, theirs in pairs),
        feats=sum(compared(ours.feats) == compared(theirs.feats) for ours, theirs in pairs),
        lemma=sum(ours.lemma in (EMPTY, theirs.lemma) for ours, theirs in pairs),
    )


@lru_cache(1 << 12)
def _universal(feats: str) -> str:
    kept = (each for each in feats.split("|") if each.partition("=")[0] in _UNIVERSAL_FEATURES)
    return "|".join(sorted(kept))
