"""Mending a parse where it breaks the guidelines of Universal Dependencies.

A parser scores arcs a few at a time, and so now and then gives a verb two subjects or a preposition
a clause. Where the right relation is not known, an arc gets UD's own label for that, `dep`.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

from beamparse.trees.dependency import ROOT, DependencyTree
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, Word, morphology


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


def follows_guidelines(sentences: Sequence[Sentence]) -> bool:
    trees = [(each, each.dependencies) for each in sentences if each.dependencies]
    words = [word for sentence, _ in trees for word in sentence.words]
    relations = {_relation(label) for _, tree in trees for label in tree.labels}
    is_ud = relations >= {"root", "nsubj", "obj", "obl"} and not relations & {"dobj", "pobj"}
    if not is_ud or not {word.upos for word in words} - {EMPTY} <= UNIVERSAL_TAGS:
        return False
    whole = [(each, tree) for each, tree in trees if min(tree.heads) >= ROOT]
    changed = sum(mended(each, ()).dependencies != tree for each, tree in whole)
    return changed <= _MOST_CHANGED * len(words)


def mended(sentence: Sentence, predicted: Sequence[bool]) -> Sentence:
    """Return the same object if nothing is wrong. Only `predicted` words may get other tags."""
    tree = sentence.dependencies
    if tree is None:
        return sentence
    words, heads, labels = list(sentence.words), list(tree.heads), list(tree.labels)
    _mend_arcs(words, heads, labels)
    _mend_arguments(words, heads, labels)
    _mend_punctuation(heads, labels)
    for place, is_predicted in enumerate(predicted):
        if is_predicted and not _fits(labels[place], words[place][2:]):
            _mend_tags(place, words, heads, labels)
    found = tuple(words), tuple(heads), tuple(labels)
    if found == (sentence.words, tree.heads, tree.labels):
        return sentence
    return replace(sentence, words=found[0], dependencies=DependencyTree(*found[1:]))


@functools.lru_cache(1 << 10)
def _relation(label: str) -> str:
    return label.partition(":")[0]


def _mend_arcs(words: Sequence[Word], heads: list[int], labels: list[str]) -> None:
    """Undo head-first relations that point backwards, and lift words off function words."""
    relations = list(map(_relation, labels))
    for place, (head, relation) in enumerate(zip(heads, relations, strict=True)):
        if relation in _HEAD_FIRST:
            is_stray = relation == "goeswith" and (
                words[place].upos != "X" or place not in (head, head + 1)
            )
            if head > place or is_stray:
                labels[place] = relations[place] = "compound" if relation == "flat" else "dep"
    for place, relation in enumerate(relations):
        while heads[place] and relations[heads[place] - 1] in _DEPENDENTS_OF_FUNCTION_WORD:
            above = heads[place] - 1
            is_allowed = relation in _DEPENDENTS_OF_FUNCTION_WORD[relations[above]]
            is_exempt = "Polarity=Neg" in words[place].feats or "Poss=Yes" in words[above].feats
            if is_allowed or is_exempt or heads[above] == ROOT:
                break
            heads[place] = heads[above]
            if relation in _HEAD_FIRST and heads[place] > place:
                labels[place] = "dep"


def _mend_arguments(words: Sequence[Word], heads: Sequence[int], labels: list[str]) -> None:
    """Leave each head one subject and one object, and a plain nominal no oblique."""
    taken: dict[tuple[int, str], int] = {}
    for place, (head, relation) in enumerate(zip(heads, map(_relation, labels), strict=True)):
        if relation in _ONE_A_HEAD and not labels[place].endswith(":outer"):
            rival = taken.setdefault((head, _ONE_A_HEAD[relation]), place)
            if rival != place:
                kept, other = sorted([place, rival], key=lambda each: abs(each + 1 - head))
                taken[head, _ONE_A_HEAD[relation]], labels[other] = kept, "dep"
        elif relation == "obl" and head and words[head - 1].upos in _NOMINALS:
            siblings = {_relation(it) for it, own in zip(labels, heads, strict=True) if own == head}
            if (
                _relation(labels[head - 1]) in _NOMINAL_RELATIONS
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
        if min(inside) < first or max(inside) > last or any(first < it < last for it in outside):
            heads[word - 1] = word - 1 if word == last else word + 1


@functools.lru_cache(1 << 14)
def _fits(label: str, tags: tuple[str, str, str]) -> bool:
    relation, upos = _relation(label), morphology(tags[2]).get("ExtPos", tags[0])
    if relation == "goeswith" or (upos == "PUNCT" and relation not in ("punct", "root")):
        return False
    return upos in _TAGS_OF_RELATION.get(relation, [upos])


def _mend_tags(place: int, words: list[Word], heads: Sequence[int], labels: list[str]) -> None:
    """Believe the parser, which has seen more of the sentence than the tagger."""
    word, relation = words[place], _relation(labels[place])
    if word.upos == "SYM" and not word.form.isascii():  # An emoji is one, whatever its relation.
        labels[place] = "discourse"
        return
    if relation == "goeswith":
        words[place] = word._replace(lemma=EMPTY, feats=EMPTY)
        words[heads[place] - 1] = _with_feature(words[heads[place] - 1], "Typo", "Yes")
        return
    usual = _TAGS_OF_RELATION.get(relation, ["SYM"])[0]
    if (place + 1, "fixed") in zip(heads, labels, strict=True):
        words[place] = _with_feature(word, "ExtPos", usual)
    else:
        words[place] = _with_feature(word, "ExtPos", None)._replace(upos=usual)


def _with_feature(word: Word, name: str, value: str | None) -> Word:
    features = morphology(word.feats) | {name: value}
    pairs = sorted((f"{key}={it}" for key, it in features.items() if it), key=str.lower)
    return word._replace(feats="|".join(pairs) or EMPTY)
