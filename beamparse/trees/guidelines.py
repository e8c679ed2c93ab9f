"""Mending a parse where it breaks the guidelines of Universal Dependencies.

A parser scores arcs a few at a time, and so now and then gives a verb two subjects or a preposition
a clause. Where the right relation is not known, an arc gets UD's own label for that, `dep`.
"""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence

from beamparse.trees.batch import Batch
from beamparse.trees.dependency import ROOT, relation_of
from beamparse.trees.normalisation import is_emoji
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, morphology


def _sets(table: dict[str, str]) -> dict[str, list[str]]:
    return {key: text.split() for key, text in table.items()}


# The first tag of each list is the usual one.
_TAGS_OF_RELATION = _sets(
    {
        "det": "DET PRON",
        "nummod": "NUM NOUN SYM",
        "advmod": "ADV ADJ CCONJ DET PART SYM",
        "expl": "PRON DET PART",
        "aux": "AUX",
        "cop": "AUX PRON DET SYM",
        "case": "ADP ADV CCONJ INTJ NOUN PART SCONJ SYM VERB X",
        "mark": "SCONJ ADP ADV CCONJ PART SYM VERB X",
        "cc": "CCONJ ADP ADV PART SCONJ SYM X",
        "punct": "PUNCT",
    }
)
_ANYWHERE = "goeswith reparandum conj punct"
_DEPENDENTS_OF_FUNCTION_WORD = _sets(
    {
        "case": f"{_ANYWHERE} fixed cc advmod obl",
        "mark": f"{_ANYWHERE} fixed cc advmod obl",
        "clf": f"{_ANYWHERE} fixed cc advmod obl",
        "aux": f"{_ANYWHERE} fixed cc",
        "cop": f"{_ANYWHERE} fixed cc",
        "cc": f"{_ANYWHERE} fixed",
        "det": f"{_ANYWHERE} fixed cc advmod obl det case clf flat compound discourse parataxis",
        "fixed": _ANYWHERE,
        "punct": "punct",
        "goeswith": "",
    }
)
_HEAD_FIRST = frozenset({"conj", "fixed", "flat", "goeswith", "appos"})
_NOMINAL_RELATIONS = frozenset(
    {"nsubj", "obj", "iobj", "obl", "vocative", "dislocated", "expl", "nmod"}
)
_NOMINALS = frozenset({"NOUN", "PROPN", "PRON"})
_ONE_A_HEAD = {"nsubj": "subject", "csubj": "subject", "obj": "object"}
_SIGNS_OF_A_CLAUSE = frozenset({"cop", "nsubj", "csubj"})
# A treebank that these rules would change in more of its words follows other guidelines.
_MOST_CHANGED = 0.002
_FEW_SLIPS = 3


def follows_guidelines(sentences: Sequence[Sentence], *, earlier: bool = False) -> bool:
    """If an `earlier` model did, a few sentences may lack relations, and have slips."""
    trees = [(each, each.dependencies) for each in sentences if each.dependencies]
    words = [word for sentence, _ in trees for word in sentence.words]
    relations = {relation_of(label) for _, tree in trees for label in tree.labels}
    needed = {"root"} if earlier else {"root", "nsubj", "obj", "obl"}
    is_ud = relations >= needed and not relations & {"dobj", "pobj"}
    tags = {word.upos for word in words} - {EMPTY}
    # Without tags of its own, a treebank would be given some that only follow its relations.
    has_tags = bool(tags) or any(word.xpos != EMPTY for word in words)
    if not is_ud or not has_tags or not tags <= UNIVERSAL_TAGS:
        return False
    changed = 0
    for sentence, tree in trees:
        if min(tree.heads) >= ROOT:
            heads, labels = list(tree.heads), list(tree.labels)
            _, _, upos, _, feats = zip(*sentence.words, strict=True)
            _mend_tree(upos, feats, heads, labels)
            changed += (tuple(heads), tuple(labels)) != (tree.heads, tree.labels)
    return changed <= _MOST_CHANGED * len(words) + (_FEW_SLIPS if earlier else 0)


Retag = Callable[[Batch, slice, Mapping[int, str]], None]
"""Fills in the XPOS and FEATS that go with the new UPOS of some words of a sentence."""


class Guidelines:
    """The stage after the parser. Only a word that came with nothing may get other tags."""

    def __init__(
        self,
        retag: Retag | None = None,
        auxiliaries: Sequence[str] = (),
        copulas: Sequence[str] = (),
    ) -> None:
        """Without a list of a language's auxiliaries and copulas, any lemma may be one."""
        self._retag = retag
        self._lemmas = {"aux": {*auxiliaries, EMPTY}, "cop": {*copulas, EMPTY}} if copulas else {}

    def annotate(self, batch: Batch) -> None:
        for number, span in enumerate(batch.spans()):
            if batch.has_arcs[number] and not batch.constituents[number]:
                new_tags = self._without_false_auxiliaries(batch, span) if self._lemmas else {}
                heads, labels = batch.heads[span], batch.labels[span]
                _mend_tree(batch.upos[span], batch.feats[span], heads, labels)
                batch.heads[span], batch.labels[span] = heads, labels
                if not all(map(_fits, labels, batch.upos[span], batch.feats[span])):
                    for place in range(span.start, span.stop):
                        if upos := _mend_tags(batch, span, place):
                            new_tags[place] = upos
                for place, upos in new_tags.items():
                    batch.upos[place], batch.feats[place] = upos, EMPTY
                if new_tags and self._retag:
                    self._retag(batch, span, new_tags)

    def _without_false_auxiliaries(self, batch: Batch, span: slice) -> dict[int, str]:
        """Take their relations from words that cannot have them, and return their new tags."""
        new_tags = {}
        for place, label, upos in zip(
            itertools.count(span.start), batch.labels[span], batch.upos[span]
        ):
            if (upos == "AUX" or label[:3] in self._lemmas) and not batch.given[place]:
                lemma, relation = batch.lemma_norms[place], relation_of(label)
                if relation in self._lemmas and lemma not in self._lemmas[relation]:
                    batch.labels[place] = "aux" if lemma in self._lemmas["aux"] else "dep"
                if upos == "AUX" and lemma not in self._lemmas["aux"]:
                    new_tags[place] = "VERB"
        return new_tags


def _mend_tree(
    upos: Sequence[str], feats: Sequence[str], heads: list[int], labels: list[str]
) -> None:
    _mend_arcs(upos, feats, heads, labels)
    _mend_arguments(upos, heads, labels)
    _mend_punctuation(heads, labels)


def _mend_arcs(
    upos: Sequence[str], feats: Sequence[str], heads: list[int], labels: list[str]
) -> None:
    """Undo head-first relations that point backwards, and lift words off function words."""
    relations = list(map(relation_of, labels))
    for place, (head, relation) in enumerate(zip(heads, relations, strict=True)):
        if relation in _HEAD_FIRST:
            is_stray = relation == "goeswith" and (
                upos[place] != "X" or place not in (head, head + 1)
            )
            if head > place or is_stray:
                labels[place] = relations[place] = "compound" if relation == "flat" else "dep"
    for place, relation in enumerate(relations):
        while heads[place] and relations[heads[place] - 1] in _DEPENDENTS_OF_FUNCTION_WORD:
            above = heads[place] - 1
            is_allowed = relation in _DEPENDENTS_OF_FUNCTION_WORD[relations[above]]
            is_exempt = "Polarity=Neg" in feats[place] or "Poss=Yes" in feats[above]
            if is_allowed or is_exempt or heads[above] == ROOT:
                break
            heads[place] = heads[above]
            if relation in _HEAD_FIRST and heads[place] > place:
                labels[place] = "dep"


def _mend_arguments(upos: Sequence[str], heads: Sequence[int], labels: list[str]) -> None:
    """Leave each head one subject and one object, and a plain nominal no oblique."""
    taken: dict[tuple[int, str], int] = {}
    for place, (head, relation) in enumerate(zip(heads, map(relation_of, labels), strict=True)):
        if relation in _ONE_A_HEAD and not labels[place].endswith(":outer"):
            rival = taken.setdefault((head, _ONE_A_HEAD[relation]), place)
            if rival != place:
                kept, other = sorted([place, rival], key=lambda each: abs(each + 1 - head))
                taken[head, _ONE_A_HEAD[relation]], labels[other] = kept, "dep"
        elif relation == "obl" and head and upos[head - 1] in _NOMINALS:
            siblings = {
                relation_of(it) for it, own in zip(labels, heads, strict=True) if own == head
            }
            if (
                relation_of(labels[head - 1]) in _NOMINAL_RELATIONS
                and not siblings & _SIGNS_OF_A_CLAUSE
            ):
                labels[place] = "nmod"


def _mend_punctuation(heads: list[int], labels: Sequence[str]) -> None:
    """Hang a mark whose arc crosses another from the word beside it."""
    for word in (place for place, label in enumerate(labels, 1) if label == "punct"):
        first, last = sorted((word, heads[word - 1]))
        if last - first < 2 or not first or word in heads:
            continue
        inside, outside = heads[first : last - 1], heads[: first - 1] + heads[last:]
        if word == last and "case" in labels[first : last - 1]:
            # A stranded preposition reaches back over its verb, and still stands below it.
            pairs = zip(inside, labels[first : last - 1], strict=True)
            inside = [
                first if label == "case" and heads[it - 1] == first else it for it, label in pairs
            ]
        if min(inside) < first or max(inside) > last or any(first < it < last for it in outside):
            heads[word - 1] = word - 1 if word == last else word + 1


@functools.lru_cache(1 << 14)
def _fits(label: str, upos: str, feats: str) -> bool:
    relation, upos = relation_of(label), morphology(feats).get("ExtPos", upos)
    if relation == "goeswith" or (upos == "PUNCT" and relation not in ("punct", "root")):
        return False
    return upos in _TAGS_OF_RELATION.get(relation, [upos])


def _mend_tags(batch: Batch, sentence: slice, place: int) -> str | None:
    """Believe the parser, which has seen more of the sentence than the tagger.

    Return the word's new UPOS, unless something else could be mended instead.
    """
    upos, feats, labels = batch.upos, batch.feats, batch.labels
    has_only_xpos = upos[place] == EMPTY != batch.xpos[place]
    if batch.given[place] or has_only_xpos or _fits(labels[place], upos[place], feats[place]):
        return None
    relation, word = relation_of(labels[place]), place - sentence.start + 1
    usual = _TAGS_OF_RELATION.get(relation, ["SYM"])[0]
    if upos[place] == "SYM" and is_emoji(batch.norms[place]):
        labels[place] = "discourse"  # An emoji is a symbol, whatever its relation.
    elif relation == "goeswith":
        head = range(sentence.start, sentence.stop)[batch.heads[place] - 1]
        if batch.given[head] and "Typo=Yes" not in feats[head]:
            labels[place] = "dep"  # Whoever tagged the first piece took it for a whole word.
        else:
            batch.lemma_norms[place] = feats[place] = EMPTY
            feats[head] = _with_feature(feats[head], "Typo", "Yes")
    elif (word, "fixed") in zip(batch.heads[sentence], labels[sentence], strict=True):
        feats[place] = _with_feature(feats[place], "ExtPos", usual)
    elif upos[place] == "SYM" and usual != "PUNCT":
        labels[place] = "dep"
    elif upos[place] in _TAGS_OF_RELATION.get(relation, ()):
        feats[place] = _with_feature(feats[place], "ExtPos", None)
    else:
        return usual
    return None


def _with_feature(feats: str, name: str, value: str | None) -> str:
    features = morphology(feats) | {name: value}
    pairs = sorted((f"{key}={it}" for key, it in features.items() if it), key=str.lower)
    return "|".join(pairs) or EMPTY
