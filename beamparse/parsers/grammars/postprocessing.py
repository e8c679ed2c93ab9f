"""Post-processing: giving a derivation the root and the edge labels of the treebank's trees."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Self

from pydantic import BaseModel, ConfigDict

from beamparse.core.columns import guess, learn_guesses
from beamparse.formats.tree_source import ROOT_LABELS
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

SETTLED = ""
"""The function of a phrase that is known to have none, so that none is to be guessed."""


class PostProcessor(BaseModel):
    """Turns a derivation into a tree like the treebank's. The defaults suit a written grammar."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    root_label: str = ROOT_LABEL
    functions: dict[str, str] = {}
    """Guesses at edge labels, which give a parse its heads and its dependency labels."""
    root_relations: tuple[str, ...] = ()
    """The root's relations, commonest first. Only a dependency treebank has these and the rest."""
    single_root: bool = False
    relations: dict[str, str] = {}
    """The commonest relation of each tag."""

    @property
    def is_for_dependencies(self) -> bool:
        return bool(self.root_relations)

    @classmethod
    def learn(cls, roots: Sequence[Node]) -> Self:
        cases = (
            (contexts, child.function) for root in roots for child, contexts in _children(root)
        )
        learned = cls(
            root_label=Counter(root.label for root in roots).most_common(1)[0][0],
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
        tops = Counter(top.label for root in roots for top in root.children)
        update = {
            "root_relations": tuple(label for label, _ in tops.most_common()),
            "single_root": tops.total() == len(roots),
            "relations": learn_guesses(tagged, ""),
        }
        return learned.model_copy(update=update)

    def finish(self, top: Node, tags: Sequence[str]) -> ConstituencyTree:
        """Add the root and the edge labels, also to fragments and to trees with stray words."""
        is_root = top.label in ROOT_LABELS
        root = thaw(freeze(Node(self.root_label, top.children if is_root else [top])), tags)
        if self.is_for_dependencies:
            self._mend(root, self.root_relations[0])
        for child, contexts in _children(root):
            if child.function == NO_FUNCTION:
                child.function = guess(self.functions, contexts, NO_FUNCTION)
            elif child.function == SETTLED:
                child.function = NO_FUNCTION
        return freeze(root)

    def _mend(self, root: Node, root_relation: str) -> None:
        """Give each phrase one word, and the root one phrase, as a dependency tree needs."""

        def usual_relation(word: Node) -> str:
            return guess(self.relations, ("", word.label), root_relation)

        for phrase in bottom_up(root):
            children = [each for child in phrase.children for each in _headed(child)]
            words = [child for child in children if child.word is not None]
            strays = words if phrase is root else words[1:]
            phrase.children = [
                Node(usual_relation(each), [each]) if each in strays else each for each in children
            ]
        if self.single_root:
            main = max(root.children, key=lambda phrase: len(bottom_up(phrase)))
            for phrase in root.children:
                if phrase.label == root_relation and phrase is not main:
                    phrase.label = usual_relation(
                        next(each for each in phrase.children if not each.children)
                    )
            main.children += [phrase for phrase in root.children if phrase is not main]
            main.label = main.label if main.label in self.root_relations else root_relation
            root.children = [main]


def _headed(node: Node) -> list[Node]:
    """Return the node, or its children if it is a phrase with no word of its own."""
    is_headless = node.children and all(child.word is None for child in node.children)
    return node.children if is_headless else [node]


def _children(root: Node) -> Iterator[tuple[Node, tuple[str, ...]]]:
    """Yield each node below the root with its contexts, from general to specific."""
    for phrase in bottom_up(root):
        labels = ["", *(child.label for child in phrase.children), ""]
        for child, before, after in zip(phrase.children, labels, labels[2:], strict=False):
            kind = "phrase" if child.children else "word"
            pair = f"{kind}\t{phrase.label}\t{child.label}"
            yield child, (kind, pair, f"{pair}\t{before}", f"{pair}\t{before}\t{after}")
