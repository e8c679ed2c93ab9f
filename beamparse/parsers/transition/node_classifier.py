"""The unary-chain and function classifier, which completes each node of a decoded tree."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

from pydantic import TypeAdapter

from beamparse.core.storage import Contents
from beamparse.linear.labeller import Choices, Example, Hyperparameters, Labeller, Task, choices_of
from beamparse.trees.constituency import Node
from beamparse.trees.spines import NodeLabels, Skeleton, SpineNode
from beamparse.trees.words import Word, single_tags

Case = tuple[Skeleton, Sequence[Word], Mapping[SpineNode, NodeLabels]]


class Surroundings(NamedTuple):
    """What the classifier knows of a node.

    `form`, `tag` and `feats` are its head word's, and `governor` is its parent's head word.
    """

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


class NodeClassifier:
    def __init__(
        self,
        node_labels: Sequence[NodeLabels],
        seen: Mapping[str, Sequence[int]],
        labeller: Labeller[Surroundings],
    ) -> None:
        """`seen` has the numbers of the labels that each kind of node may get."""
        self.inventory, self.seen, self.labeller = node_labels, seen, labeller
        self._choices = {kind: choices_of(numbers) for kind, numbers in seen.items()}

    @classmethod
    def train(
        cls, cases: Sequence[Case], labellers: str, seed: int, old: "NodeClassifier | None"
    ) -> Self:
        counts = Counter(each for *_, node_labels in cases for each in node_labels.values())
        known = dict.fromkeys([*(old.inventory if old else ()), *dict(counts.most_common())])
        numbers = {each: number for number, each in enumerate(known)}
        seen = defaultdict(set, {kind: set(it) for kind, it in old.seen.items()} if old else {})
        labelled = []
        for skeleton, words, node_labels in cases:
            spine_nodes, nodes = zip(*_nodes(skeleton, words), strict=True)
            labelled.append(
                (nodes, [numbers[node_labels[spine_node]] for spine_node in spine_nodes])
            )
            for node, number in zip(*labelled[-1], strict=True):
                for kind in _kinds(node):
                    seen[kind].add(number)
        ordered = {kind: sorted(seen[kind]) for kind in seen}
        choices = {kind: choices_of(each) for kind, each in ordered.items()}
        examples = [Example(nodes, _choose(nodes, choices), labels) for nodes, labels in labelled]
        settings = Hyperparameters.read(labellers, "nodes", Surroundings)
        initial = (old.labeller, list(map(_parts, old.inventory))) if old else None
        task = Task(list(map(_parts, numbers)), examples, initial=initial)
        [labeller] = Labeller.train(Surroundings, settings, [task], seed)
        return cls(list(numbers), ordered, labeller)

    @classmethod
    def restore(cls, contents: Contents) -> Self:
        node_labels = TypeAdapter(list[NodeLabels]).validate_python(contents.manifest["trimmings"])
        seen = TypeAdapter(dict[str, list[int]]).validate_python(contents.manifest["seen"])
        if not all(
            each and min(each) >= 0 and max(each) < len(node_labels) for each in seen.values()
        ):
            raise ValueError("its nodes have unknown labels")
        labeller = Labeller.restore(Surroundings, contents.part("labeller"), len(node_labels))
        return cls(node_labels, seen, labeller)

    def contents(self) -> Contents:
        own = Contents({"trimmings": self.inventory, "seen": self.seen}, {})
        return own.with_part("labeller", self.labeller.contents())

    def node_labels(self, skeleton: Skeleton, words: Sequence[Word]) -> dict[SpineNode, NodeLabels]:
        spine_nodes, nodes = zip(*_nodes(skeleton, words), strict=True)
        numbers = self.labeller.label(list(nodes), _choose(nodes, self._choices))
        return {
            spine_node: self.inventory[each]
            for spine_node, each in zip(spine_nodes, numbers, strict=True)
        }


def _kinds(node: Surroundings) -> tuple[str, str]:
    return f"{node.side} {node.label}", node.side


def _choose(nodes: Sequence[Surroundings], choices: Mapping[str, Choices]) -> list[Choices]:
    commonest = choices_of([0])
    return [
        choices.get(exact) or choices.get(loose, commonest) for exact, loose in map(_kinds, nodes)
    ]


def _parts(labels: NodeLabels) -> list[tuple[str, ...]]:
    functions = labels.function, *(function for _, function in labels.above)
    return [("functions", *functions), ("phrases", *(label for label, _ in labels.above))]


def _nodes(skeleton: Skeleton, words: Sequence[Word]) -> Iterator[tuple[SpineNode, Surroundings]]:
    agenda: list[tuple[Node, tuple[str, ...]]] = [(skeleton.top, ("", "", "", "top", "", "", ""))]
    tags = single_tags(words)
    for node, context in agenda:
        head = skeleton.spine_nodes[node][0]
        word, labels = words[head], [child.label for child in node.children]
        rule = " ".join(labels[:6])
        first = words[skeleton.spine_nodes[node.children[0]][0]].form.lower() if labels else ""
        own = word.form, tags[head], word.feats, node.label, rule, first
        yield skeleton.spine_nodes[node], Surroundings(*own, *context)
        for place, child in enumerate(node.children):
            other = skeleton.spine_nodes[child][0]
            side = "head" if other == head else "left" if other < head else "right"
            neighbours = "".join(labels[:place][-1:]), "".join(labels[place + 1 : place + 2])
            above = node.label, context[0], word.form.lower()
            agenda.append((child, (*above, side, *neighbours, f"{place} {rule}")))
