"""A treebank, made ready for a grammar to be read off it."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from beamparse.core.columns import TrainedColumns
from beamparse.core.config import read_head_rules
from beamparse.parsers.grammars.postprocessing import PostProcessor
from beamparse.trees.constituency import Node, thaw
from beamparse.trees.conversion import constituency_view
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import Sentence
from beamparse.trees.transforms import reattach_punctuation, resolve_crossing_branches
from beamparse.trees.words import Word

TaggedTree = tuple[Node, Sequence[Word]]
"""A tree with its words, whose main tags are in `upos` and on the tree's leaves."""


class PreparedTreebank(NamedTuple):
    trees: list[TaggedTree]
    columns: TrainedColumns
    finisher: PostProcessor
    head_table: dict[str, list[str]] | None
    head_rules: HeadRules | None
    """The compiled form of `head_table`."""
    attach_punctuation: bool
    resolve_crossing: bool

    @classmethod
    def prepare(
        cls,
        sentences: Sequence[Sentence],
        head_rules: str,
        *,
        attach_punctuation: bool,
        resolve_crossing: bool,
    ) -> Self:
        table = read_head_rules(head_rules)
        reshaping = attach_punctuation, resolve_crossing
        empty = cls(
            [],
            TrainedColumns.learn(sentences),
            PostProcessor(),
            table,
            HeadRules.of(table),
            *reshaping,
        )
        trees = empty.like_ours(sentences)
        return empty._replace(trees=trees, finisher=PostProcessor.learn([it for it, _ in trees]))

    def like_ours(self, sentences: Sequence[Sentence]) -> list[TaggedTree]:
        """Prepare further sentences in the same way."""
        trees = []
        adapted = self.columns.adapt([each.words for each in sentences])
        for sentence, words in zip(sentences, adapted, strict=True):
            root = thaw(constituency_view(sentence), [word.upos for word in words])
            if self.attach_punctuation:
                reattach_punctuation(root, [word.form for word in words])
            if self.resolve_crossing:
                resolve_crossing_branches(root, self.head_rules)
            trees.append((root, words))
        return trees

    def facts(self) -> dict[str, Any]:
        """Return the fields that every grammar's spec has."""
        size = {"sentences": len(self.trees), "words": sum(len(words) for _, words in self.trees)}
        return {"finisher": self.finisher, "head_rules": self.head_table, "training": size}


def bare_label(symbol: str) -> str:
    """Return a tree grammar's symbol without what follows its tab, such as its parent's label."""
    return symbol.partition("\t")[0]
