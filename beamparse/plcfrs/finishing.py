"""What a treebank's trees have and derivations lack: a root, functions, a shape to fall back on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Self

from pydantic import BaseModel, ConfigDict

from beamparse.formats.tree_source import ROOT_LABELS
from beamparse.guessing import guess, learn_guesses
from beamparse.trees.constituency import (
    NO_FUNCTION,
    ROOT_LABEL,
    ConstituencyTree,
    Node,
    bottom_up,
    freeze,
    thaw,
)
from beamparse.trees.heads import is_projected_from_dependencies


class Finisher(BaseModel):
    """As it stands, it suits a written grammar."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    root_label: str = ROOT_LABEL
    functions: dict[str, str] = {}
    """They give a parse its heads and dependency labels, where the treebank has them."""
    root_relation: str | None = None
    """Only if the trees were projected from dependencies; then also a relation for each tag."""
    relations: dict[str, str] = {}

    @classmethod
    def learn(cls, roots: Sequence[Node]) -> Self:
        cases = (
            (contexts, child.function) for root in roots for child, contexts in _children(root)
        )
        learned = cls(
            root_label=_commonest([root.label for root in roots]),
            functions=learn_guesses(cases, NO_FUNCTION),
        )
        if not all(map(is_projected_from_dependencies, roots)):
            return learned
        inner = (node for root in roots for top in root.children for node in bottom_up(top)[:-1])
        tagged = (
            (("", word.label), each.label)
            for each in inner
            for word in each.children
            if not word.children
        )
        tops = [top.label for root in roots for top in root.children]
        update = {"root_relation": _commonest(tops), "relations": learn_guesses(tagged, "")}
        return learned.model_copy(update=update)

    def finish(self, top: Node, tags: Sequence[str]) -> ConstituencyTree:
        is_root = top.label in ROOT_LABELS
        root = thaw(freeze(Node(self.root_label, top.children if is_root else [top])), tags)
        for child, contexts in _children(root):
            if child.function == NO_FUNCTION:
                child.function = guess(self.functions, contexts, NO_FUNCTION)
        return freeze(root)

    def fallback(self, pieces: list[Node], tags: Sequence[str]) -> ConstituencyTree:
        """The pieces under the root or, for dependencies, under the largest of them."""
        if self.root_relation is None:
            return self.finish(Node(ROOT_LABEL, pieces), tags)
        phrases = [each if each.children else Node(self.root_relation, [each]) for each in pieces]
        main = max(phrases, key=lambda phrase: len(bottom_up(phrase)))
        for phrase in phrases:
            if phrase.label == self.root_relation:
                tag = next(tags[each.word] for each in phrase.children if each.word is not None)
                phrase.label = guess(self.relations, ("", tag), self.root_relation)
        main.label = self.root_relation
        main.children += [phrase for phrase in phrases if phrase is not main]
        return self.finish(Node(ROOT_LABEL, [main]), tags)


def _children(root: Node) -> Iterator[tuple[Node, tuple[str, ...]]]:
    """Each node below the root, with ever more of its surroundings."""
    for phrase in bottom_up(root):
        labels = ["", *(child.label for child in phrase.children), ""]
        for child, before, after in zip(phrase.children, labels, labels[2:], strict=False):
            kind = "phrase" if child.children else "word"
            pair = f"{kind}\t{phrase.label}\t{child.label}"
            yield child, (kind, pair, f"{pair}\t{before}", f"{pair}\t{before}\t{after}")


def _commonest(labels: list[str]) -> str:
    return Counter(labels).most_common(1)[0][0]
