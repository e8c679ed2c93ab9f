"""Giving a skeleton back its unary phrases and functions, by a classifier for each node."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

from pydantic import TypeAdapter

from beamparse.linear.labeller import Choices, Example, Labeller, Recipe, choices_of
from beamparse.storage import Contents
from beamparse.trees.constituency import Node
from beamparse.trees.spines import Joint, Skeleton, Trimming
from beamparse.trees.words import Word, single_tags

Case = tuple[Skeleton, Sequence[Word], Mapping[Joint, Trimming]]


class Surroundings(NamedTuple):
    """Of a node. `form`, `tag` and `feats` are its head word's, and `governor` is its parent's."""

    form: str
    tag: str
    feats: str
    label: str
    children: str
    first: str
    parent: str
    grandparent: str
    governor: str
    side: str
    before: str
    after: str
    siblings: str


class Trimmer:
    def __init__(
        self,
        trimmings: Sequence[Trimming],
        seen: Mapping[str, Sequence[int]],
        labeller: Labeller[Surroundings],
    ) -> None:
        """`seen` has the trimmings that each kind of node may get."""
        self._trimmings, self._seen, self._labeller = trimmings, seen, labeller
        self._choices = {kind: choices_of(numbers) for kind, numbers in seen.items()}

    @classmethod
    def train(cls, cases: Sequence[Case], seed: int) -> Self:
        counts = Counter(each for *_, trimmings in cases for each in trimmings.values())
        numbers = {each: number for number, (each, _) in enumerate(counts.most_common())}
        seen: defaultdict[str, set[int]] = defaultdict(set)
        labelled = []
        for skeleton, words, trimmings in cases:
            joints, nodes = zip(*_nodes(skeleton, words), strict=True)
            labelled.append((nodes, [numbers[trimmings[joint]] for joint in joints]))
            for node, number in zip(*labelled[-1], strict=True):
                for kind in _kinds(node):
                    seen[kind].add(number)
        ordered = {kind: sorted(seen[kind]) for kind in seen}
        choices = {kind: choices_of(each) for kind, each in ordered.items()}
        examples = [Example(nodes, _choose(nodes, choices), labels) for nodes, labels in labelled]
        recipe = Recipe.read("labellers", "nodes", Surroundings)
        labeller = Labeller.train(Surroundings, recipe, list(map(_parts, numbers)), examples, seed)
        return cls(list(numbers), ordered, labeller)

    @classmethod
    def restore(cls, contents: Contents) -> Self:
        trimmings = TypeAdapter(list[Trimming]).validate_python(contents.manifest["trimmings"])
        seen = TypeAdapter(dict[str, list[int]]).validate_python(contents.manifest["seen"])
        if not all(
            each and min(each) >= 0 and max(each) < len(trimmings) for each in seen.values()
        ):
            raise ValueError("its nodes have unknown labels")
        labeller = Labeller.restore(Surroundings, contents.part("labeller"), len(trimmings))
        return cls(trimmings, seen, labeller)

    def contents(self) -> Contents:
        own = Contents({"trimmings": self._trimmings, "seen": self._seen}, {})
        return own.with_part("labeller", self._labeller.contents())

    def trimmings(self, skeleton: Skeleton, words: Sequence[Word]) -> dict[Joint, Trimming]:
        joints, nodes = zip(*_nodes(skeleton, words), strict=True)
        numbers = self._labeller.label(nodes, _choose(nodes, self._choices))
        return {joint: self._trimmings[each] for joint, each in zip(joints, numbers, strict=True)}


def _kinds(node: Surroundings) -> tuple[str, str]:
    return f"{node.side} {node.label}", node.side


def _choose(nodes: Sequence[Surroundings], choices: Mapping[str, Choices]) -> list[Choices]:
    commonest = choices_of([0])
    return [
        choices.get(exact) or choices.get(loose, commonest) for exact, loose in map(_kinds, nodes)
    ]


def _parts(trimming: Trimming) -> list[tuple[str, ...]]:
    functions = trimming.function, *(function for _, function in trimming.above)
    return [("functions", *functions), ("phrases", *(label for label, _ in trimming.above))]


def _nodes(skeleton: Skeleton, words: Sequence[Word]) -> Iterator[tuple[Joint, Surroundings]]:
    agenda: list[tuple[Node, tuple[str, ...]]] = [(skeleton.top, ("", "", "", "top", "", "", ""))]
    tags = single_tags(words)
    for node, context in agenda:
        head = skeleton.joints[node][0]
        word, labels = words[head], [child.label for child in node.children]
        rule = " ".join(labels[:6])
        first = words[skeleton.joints[node.children[0]][0]].form.lower() if labels else ""
        own = word.form, tags[head], word.feats, node.label, rule, first
        yield skeleton.joints[node], Surroundings(*own, *context)
        for place, child in enumerate(node.children):
            other = skeleton.joints[child][0]
            side = "head" if other == head else "left" if other < head else "right"
            neighbours = "".join(labels[:place][-1:]), "".join(labels[place + 1 : place + 2])
            above = node.label, context[0], word.form.lower()
            agenda.append((child, (*above, side, *neighbours, f"{place} {rule}")))
