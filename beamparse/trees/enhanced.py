"""UD's enhanced graph over a basic tree, without empty nodes (Schuster & Manning 2016)."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from beamparse.trees.dependency import ROOT, relation_of
from beamparse.trees.words import CACHED_TYPES, EMPTY

Edge = tuple[int, str]
"""A head and a label."""
Question = tuple[str, ...]
"""A choice that the rules leave open, with what is known about it, the most telling first."""
Guess = Callable[[Question, int, int], str]
"""Answers with the label of an edge to this word from this head, or with "" for none."""

RELATIONS = frozenset(
    """acl advcl advmod amod appos aux case cc ccomp clf compound conj cop csubj dep det discourse
    dislocated expl fixed flat goeswith iobj list mark nmod nsubj nummod obj obl orphan parataxis
    punct reparandum root vocative xcomp""".split()  # noqa: SIM905
)

_MARKERS: dict[str, tuple[str, ...]] = dict.fromkeys(
    ["nmod", "obl", "obl:arg", "obl:mod"], ("case",)
)
_MARKERS |= dict.fromkeys(["advcl", "acl"], ("mark", "case"))
_SUBJECTS = "nsubj", "nsubj:pass", "csubj", "csubj:pass", "nsubj:outer", "csubj:outer"
_NEVER_SHARED = frozenset({"punct", "cc", "conj", "fixed", "flat", "goeswith", "reparandum"})
_SPELLED = {"&": "and", "@": "at", "+": "plus"}
_NOUNS = "NOUN", "PROPN"
_CASE = re.compile(r"(?:^|\|)Case=([A-Za-z]+)(?:\||$)")


class Columns(NamedTuple):
    """One sentence. Each column begins with an entry for the root, so that words count from 1."""

    forms: Sequence[str]
    lemmas: Sequence[str]
    upos: Sequence[str]
    feats: Sequence[str]
    heads: Sequence[int]
    labels: Sequence[str]


class Graph:
    def __init__(self, columns: Columns, guess: Guess) -> None:
        self._forms, self._lemmas, self._upos, self._feats, self._heads, self._labels = columns
        self._guess = guess
        self._children: list[list[int]] = [[] for _ in self._heads]
        self.labels = list(self._labels)
        """The label of each word's basic arc, with its marker."""
        self.changed: dict[int, list[Edge]] = {}
        """All edges of the words that have others than their basic arc."""
        self._incoming: dict[int, list[tuple[int, str]]] = {}
        for word, head in enumerate(self._heads):
            self._children[head].append(word)
        del self._children[ROOT][0]
        found = [(it, kind) for it, kind in enumerate(map(_KINDS.get, self._labels)) if kind]
        if found:
            self._enhance(found)

    def as_deps(self) -> list[str]:
        """Return each word's edges as CoNLL-U writes them."""
        deps = [f"{head}:{label}" for head, label in zip(self._heads, self.labels, strict=True)]
        for word, edges in self.changed.items():
            deps[word] = "|".join([f"{head}:{label}" for head, label in sorted(edges)])
        return deps[1:]

    def _enhance(self, found: list[tuple[int, str]]) -> None:
        """Subjects must be shared before they control, and both before a pronoun gives way."""
        later = []
        for word, kind in found:
            if kind == "marked":
                self.labels[word] = self._marked(self._labels[word], word)
            else:
                later.append((_ORDER[kind], self._depth(word), word))
                if kind == "conj":
                    self.labels[word] = self._with_conjunction(word)
        for order, _, word in sorted(later):
            _STEPS[order](self, word)

    def edges(self, word: int) -> list[Edge]:
        return self.changed.get(word) or [(self._heads[word], self.labels[word])]

    def _add(self, word: int, head: int, label: str) -> None:
        edges = self.edges(word)
        if label and word != head and all(own != head for own, _ in edges):
            self.changed[word] = [*edges, (head, label)]
            self._incoming.setdefault(head, []).append((word, label))

    def _dependents(self, head: int) -> list[tuple[int, str]]:
        basic = [(it, self._labels[it]) for it in self._children[head]]
        return basic + self._incoming.get(head, [])

    def _depth(self, word: int) -> int:
        depth = 0
        while word := self._heads[word]:
            depth += 1
        return depth

    def _marker(self, word: int, kinds: Sequence[str]) -> int | None:
        for kind in kinds:
            for child in reversed(self._children[word]):
                if self._labels[child] == kind:
                    return child
        return None

    def _named(self, marker: int) -> str:
        # A participle that serves as a preposition keeps its ending: `including`.
        is_verb = self._upos[marker] == "VERB" or self._lemmas[marker] == EMPTY
        lemma = (self._forms if is_verb else self._lemmas)[marker]
        for child in self._children[marker]:
            if self._labels[child] == "fixed":
                lemma += f"_{self._forms[child]}"
        return _as_subtype(lemma)

    def _marked(self, label: str, word: int) -> str:
        """Add the word's preposition or subordinating conjunction, and its case."""
        kinds = _MARKERS.get(label, ())
        marker = self._marker(word, kinds)
        if not marker and label == "advcl":
            adverbs = (it for it in self._children[word][:2] if self._labels[it] == "advmod")
            marker = next((it for it in adverbs if "PronType=Int" in self._feats[it]), None)
        marked = label + self._named(marker) if marker else label
        # English pronouns have a case too, which says nothing that their relation does not.
        cased = word if self._upos[word] in _NOUNS or not marker else marker
        if len(kinds) == 1 and "Case=" in self._feats[cased] and self._upos[cased] != "PRON":
            case = _CASE.search(self._feats[word]) or _CASE.search(self._feats[cased])
            return f"{marked}:{case[1].lower()}" if case else marked
        return marked

    def _with_conjunction(self, word: int) -> str:
        """In `a, b and c`, the conjunction of `c` serves `b` too."""
        siblings = [it for it in self._children[self._heads[word]] if self._labels[it] == "conj"]
        place = siblings.index(word)
        for each in (*siblings[place:], *reversed(siblings[:place])):
            if marker := self._marker(each, ("cc",)):
                return "conj" + self._named(marker)
        return "conj"

    def _share(self, word: int) -> None:
        """Give a conjunct the heads of the first, and those of its dependents that are meant."""
        first = self._heads[word]
        for head, label in self.edges(first):
            kind = relation_of(label)
            if head != ROOT and kind != "conj":
                basic = self._labels[first] if head == self._heads[first] else ""
                has_own = self._marker(word, _MARKERS.get(basic, ()))
                own = self._marked(basic, word) if has_own else label
                if self._guess(("head", kind, self._upos[word]), word, head):
                    self._add(word, head, own)
        present = {_family(self._labels[it]) for it in self._children[word]}
        for dependent, label in self._dependents(first):
            if relation_of(label) not in _NEVER_SHARED and _family(label) not in present:
                side = "before" if dependent < first else "after" if dependent > word else "between"
                question = "dependent", label, side, *self._likeness(first, word, present)
                if self._guess(question, dependent, word):
                    own = self.labels[dependent] if self._heads[dependent] == first else label
                    for each in self._with_conjuncts(dependent):
                        self._add(each, word, self._as_subject_of(word, own))

    def _likeness(self, first: int, word: int, present: set[str]) -> tuple[str, ...]:
        feats = self._feats[word]
        form = "Imp" if "Mood=Imp" in feats else feats.partition("VerbForm=")[2][:3]
        has_own = "own" if present & {"subj", "aux", "cop"} else "bare"
        is_next = "next" if word - first <= 2 else "far"
        return is_next, has_own, form, self._upos[word], self._upos[first]

    def _as_subject_of(self, verb: int, label: str) -> str:
        if label not in _SUBJECTS[:4]:
            return label
        is_passive = "Voice=Pass" in self._feats[verb] or self._marker(verb, ("aux:pass",))
        return label[:5] + (":pass" if is_passive else "")

    def _with_conjuncts(self, word: int) -> Iterator[int]:
        yield word
        yield from (it for it in self._children[word] if self._labels[it] == "conj")

    def _control(self, word: int) -> None:
        """Give a verb's open complement its subject: the verb's object, or else its subject."""
        verb = self._heads[word]
        dependents = self._dependents(verb)
        for kinds in ("obj",), ("iobj",), ("subj",):
            found = [it for it, label in dependents if _family(label) in kinds and label != "expl"]
            if found:
                question = "control", kinds[0], self._lemmas[verb]
                if self._guess(question, found[0], word):
                    self._subjects_of(word, found)
                    return

    def _subjects_of(self, complement: int, subjects: Sequence[int]) -> None:
        for verb in self._with_conjuncts(complement):
            if all(_family(self._labels[it]) != "subj" for it in self._children[verb]):
                for each in subjects:
                    kind = "csubj" if self._labels[each].startswith("csubj") else "nsubj"
                    self._add(each, verb, f"{kind}:xsubj")

    def _relate(self, clause: int) -> None:
        """Put the noun in the place of its relative pronoun, or of the gap in its clause."""
        noun = self._heads[clause]
        for verb in self._with_conjuncts(clause):
            if pronoun := self._pronoun_in(verb):
                edges = self.edges(pronoun)
                if pronoun == verb:  # As in `the man who he is`.
                    for subject, label in self._dependents(verb):
                        self._add(subject, noun, label if _family(label) == "subj" else "")
                    continue
                self.changed[pronoun] = [(noun, "ref")]
                for head, label in edges:
                    is_adverb = label == "advmod" and self._labels[clause] == "acl:relcl"
                    self._add(noun, head, "obl" if is_adverb else label)
            elif verb == clause and self._labels[clause] == "acl:relcl":
                self._fill_gap(noun, verb)

    def _pronoun_in(self, verb: int) -> int | None:
        agenda = [verb]
        for word in agenda:
            if word <= verb + 3 and "Rel" in self._feats[word].partition("PronType=")[2][:12]:
                return word
            agenda += (it for it in self._children[word] if self._labels[it] not in _OTHER_CLAUSES)
        return None

    def _fill_gap(self, noun: int, verb: int) -> None:
        while complement := self._marker(verb, ("xcomp",)):
            if self._upos[complement] != "VERB":
                break
            verb = complement
        present = {_family(label) for _, label in self._dependents(verb)}
        lacks = next((it for it in ("subj", "obj") if it not in present), "nothing")
        question = "gap", lacks, self._upos[verb], self._lemmas[noun]
        self._add(noun, verb, self._guess(question, noun, verb))


_OTHER_CLAUSES = frozenset({"acl:relcl", "advcl:relcl", "conj", "parataxis"})
_KINDS = dict.fromkeys(_MARKERS, "marked") | {"conj": "conj", "xcomp": "xcomp"}
_KINDS |= dict.fromkeys(["acl:relcl", "advcl:relcl"], "relative")
_ORDER = {"conj": 0, "xcomp": 1, "relative": 2}
_STEPS = Graph._share, Graph._control, Graph._relate  # noqa: SLF001


@functools.cache
def _family(label: str) -> str:
    kind = relation_of(label)
    return "subj" if kind in ("nsubj", "csubj", "expl") else kind


@functools.lru_cache(CACHED_TYPES)
def _as_subtype(lemma: str) -> str:
    """Only lower-case letters may stand in a label, and an underscore between words."""
    words = _SPELLED.get(lemma, lemma).lower().replace(" ", "_").replace(".", "").split("_")
    is_sound = lemma != EMPTY and all(re.fullmatch(r"[^\W\d_]+", it) for it in words)
    return f":{'_'.join(words)}" if is_sound else ""
