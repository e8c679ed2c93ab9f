"""Head conditioning: the vocabulary and vectors by which context changes the grammar's choices."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, PositiveInt

from beamparse.core.storage import Arrays, Contents, deflated, inflated
from beamparse.parsers.grammars.emissions import classes_of
from beamparse.parsers.grammars.treebank import bare_label
from beamparse.parsers.pitag.context import CLOSE, NOT_EMITTED, ROLES, UNKNOWN_TREE, Menus
from beamparse.parsers.pitag.itag import Elementary, Step
from beamparse.parsers.pitag.lattice import CompiledGrammar
from beamparse.trees.constituency import Node
from beamparse.trees.words import is_private

Rows = NDArray[np.float32]
Menu = list[tuple[int, int, float]]
"""The value, output row and prior of each choice."""
Takeover = tuple[str, str, str]
"""The labels of a phrase, of its head so far, and of a child that then becomes the head."""

OTHER = 0, 0
"""The class and member that stand for all words which a tag's vocabulary lacks."""
_FEWEST, _MOST_INPUTS, _MOST_OUTPUTS = 3, 12_000, 16_000
_FIRST_SPREAD = 0.05


class Vocabulary(BaseModel):
    """The fields are file keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    inputs: list[str]
    """The words that context knows, in lower case, and after a tab the classes of others."""
    outputs: dict[str, dict[str, PositiveInt]]
    """The words that each tag gives by context, commonest first."""
    others: dict[str, PositiveInt]
    """How often each tag has any other word."""
    takeovers: list[Takeover]

    @classmethod
    def learn(cls, counts: Counter[tuple[str, str]], heads: Iterable[Mapping[Node, Node]]) -> Self:
        """`counts` are by form and tag, and `heads` has the head children of each tree."""
        lowered, outputs = Counter[str](), defaultdict[str, dict[str, int]](dict)
        others = Counter({tag: 1 for _, tag in counts})
        for rank, ((form, tag), count) in enumerate(counts.most_common()):
            lowered[form.lower()] += count
            if count >= _FEWEST and rank < _MOST_OUTPUTS and not is_private(form):
                outputs[tag][form] = count
            else:
                others[tag] += count
        common = (it for it, count in lowered.most_common(_MOST_INPUTS) if count >= _FEWEST)
        inputs = dict.fromkeys(it for it in common if not is_private(it))
        rare = (form for form, _ in counts if form.lower() not in inputs)
        classes = Counter(f"\t{it}" for form in rare for it in classes_of(form))
        inputs |= {it: None for it, count in classes.items() if count >= 10 * _FEWEST}
        return cls(
            inputs=[*inputs | {"\t": None}],
            outputs=outputs,
            others=others,
            takeovers=_takeovers(heads),
        )


def _takeovers(heads: Iterable[Mapping[Node, Node]]) -> list[Takeover]:
    """A head must be known before its phrase ends, so each child up to it has a turn as head."""
    votes = Counter[Takeover]()
    for phrase, head in (pair for own in heads for pair in own.items()):
        so_far = phrase.children[0]
        for child in phrase.children[1:]:
            votes[phrase.label, so_far.label, child.label] += -1 if so_far is head else 1
            so_far = so_far if so_far is head else child
    return [each for each, count in votes.items() if count > 0]


class Vectors(NamedTuple):
    inputs: Rows
    gates: Rows
    outputs: Rows

    def packed(self) -> Arrays:
        """Keep a byte for each number, and a scale for each row."""
        rows = np.concatenate(self)
        scales = np.maximum(np.abs(rows).max(1, keepdims=True), 1e-9) / np.float32(63)
        codes = np.rint(rows / scales).astype(np.int8)
        return {"codes": deflated(codes.tobytes()), "scales": scales}


class Conditioning:
    """Numbers all that context reads and chooses, for one grammar."""

    def __init__(self, compiled: CompiledGrammar, vocabulary: Vocabulary) -> None:
        self._compiled, self.vocabulary = compiled, vocabulary
        self._tree_numbers = {tree: number for number, tree in enumerate(compiled.trees)}
        symbols = (*(node.symbol for node in compiled.nodes), *compiled.anchors)
        self._labels = _numbered(map(bare_label, symbols), 1)
        first_node = 1 + len(self._labels)
        self._inputs = _numbered(vocabulary.inputs, first_node + len(compiled.nodes))
        self._input_count = first_node + len(compiled.nodes) + len(self._inputs)
        self._unknown = self._inputs["\t"]
        self._outputs: dict[object, int] = {}
        self.places: dict[tuple[str, str], tuple[int, int]] = {}
        """The class and member of each form and tag that the vocabulary has."""
        classes, members = self._word_menus()
        self.menus = Menus(
            *self._tree_menus(),
            classes,
            members,
            list(map(self._openings, compiled.trees)),
            compiled.anchor_of.tolist(),
            [self._labels[bare_label(anchor)] for anchor in compiled.anchors],
            ([self._labels.get(label, 0) for label in it] for it in vocabulary.takeovers),
            first_node,
            self._input_count,
        )

    def first_vectors(self, size: int, seed: int) -> Vectors:
        """With outputs of zero, every choice has the plain grammar's probability."""
        rng = np.random.default_rng(seed)
        return Vectors(
            rng.standard_normal((self._input_count, size), np.float32) * np.float32(_FIRST_SPREAD),
            rng.standard_normal((ROLES, size), np.float32),
            np.zeros((len(self._outputs), size), np.float32),
        )

    def unpacked(self, arrays: Arrays, size: int) -> Vectors:
        count = self._input_count + ROLES + len(self._outputs)
        codes = np.frombuffer(inflated(arrays["codes"], count * size), np.int8)
        rows = codes.reshape(count, size) * arrays["scales"].astype(np.float32).reshape(count, 1)
        if not np.abs(rows).max() < 1000:
            raise ValueError("its vectors are out of range")
        return Vectors(*np.split(rows, [self._input_count, self._input_count + ROLES]))

    def contents(self, arrays: Arrays) -> Contents:
        return Contents(self.vocabulary.model_dump(), arrays)

    def row_of(self, form: str) -> int:
        if row := self._inputs.get(form.lower()):
            return row
        rows = (self._inputs.get(f"\t{it}") for it in classes_of(form))
        return next(filter(None, rows), self._unknown)

    def derivation(
        self, steps: Sequence[Step], forms: Sequence[str], are_emitted: Sequence[bool] = ()
    ) -> NDArray[np.intc]:
        """Return the rows that `Menus.follow` takes."""
        rows = list[tuple[int, ...]]()
        for place, ((closed, tree), form) in enumerate(zip(steps, forms, strict=True)):
            if tree is None or tree not in self._tree_numbers:
                rows.append((UNKNOWN_TREE, 0, 0, *OTHER))
                continue
            emission = self.places.get((form, bare_label(tree.anchor)), OTHER)
            if are_emitted and not are_emitted[place]:
                emission = NOT_EMITTED, 0
            rows.append((closed, self._tree_numbers[tree], self.row_of(form), *emission))
        return np.array(rows, np.intc)

    def _row(self, *name: object) -> int:
        return self._outputs.setdefault(name, len(self._outputs))

    def _tree_menus(self) -> tuple[list[Menu], dict[tuple[int, int], Menu]]:
        """Trees that differ only in annotations share a row, and so do a tag's at all nodes."""
        actions: list[Menu] = [[] for _ in self._compiled.nodes]
        trees = defaultdict[tuple[int, int], Menu](list)
        for node, score in self._compiled.closing.items():
            actions[node].append((CLOSE, self._row("close"), score))
        for node, anchor, number, score in self._compiled.options:
            shape = (bare_label(it.symbol) for it in self._compiled.trees[number].spine[1:])
            trees[node, anchor].append((number, self._row("tree", *shape), score))
        for (node, anchor), menu in trees.items():
            score = math.log(sum(math.exp(prior) for *_, prior in menu))
            actions[node].append((anchor, self._row("tag", anchor), score))
        return actions, trees

    def _word_menus(self) -> tuple[list[Menu], list[Menu]]:
        """A tag with n words has about √n classes of √n, so that few rows are read for one word."""
        classes: list[Menu] = []
        members: list[Menu] = [[(0, 0, 0)]]
        for tag in map(bare_label, self._compiled.anchors):
            words = list(self.vocabulary.outputs.get(tag, {}).items())
            size = max(math.isqrt(len(words)), 1)
            menu = [(0, self._row("other", tag), math.log(self.vocabulary.others.get(tag, 1)))]
            for start in range(0, len(words), size):
                own = words[start : start + size]
                self.places |= {(form, tag): (len(menu), n) for n, (form, _) in enumerate(own)}
                prior = math.log(sum(count for _, count in own))
                menu.append((len(members), self._row("class", tag, start), prior))
                members.append(
                    [(0, self._row("word", it, tag), math.log(count)) for it, count in own]
                )
            classes.append(menu)
        return classes, members

    def _openings(self, tree: Elementary) -> list[tuple[int, int, int, bool]]:
        """List a tree's open nodes, each with its label and that of the child which comes first."""
        children = [*(level.symbol for level in tree.spine[1:]), tree.anchor]
        below = iter(
            child for level, child in zip(tree.spine, children, strict=True) if level.leaves
        )
        return [
            (
                self._compiled.nodes[node],
                self._labels[bare_label(node.symbol)],
                self._labels[bare_label(node.symbol if node.is_site else next(below))],
                node.is_site,
            )
            for node in tree.open_nodes(self._compiled.sites)
        ]


def _numbered(names: Iterable[str], first: int) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names), first)}
