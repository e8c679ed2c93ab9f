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


class PreparedTreebank(NamedTuple):
    trees: list[tuple[Node, Sequence[Word]]]
    """Each tree with its words, whose main tags are in `upos` and on the tree's leaves."""
    columns: TrainedColumns
    finisher: PostProcessor
    head_table: dict[str, list[str]] | None
    head_rules: HeadRules | None
    """The compiled form of `head_table`."""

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
        rules = HeadRules.of(table)
        columns = TrainedColumns.learn(sentences)
        trees = []
        adapted = columns.adapt([each.words for each in sentences])
        for sentence, words in zip(sentences, adapted, strict=True):
            root = thaw(constituency_view(sentence), [word.upos for word in words])
            if attach_punctuation:
                reattach_punctuation(root, [word.form for word in words])
            if resolve_crossing:
                resolve_crossing_branches(root, rules)
            trees.append((root, words))
        return cls(trees, columns, PostProcessor.learn([root for root, _ in trees]), table, rules)

    def facts(self) -> dict[str, Any]:
        """Return the fields that every grammar's spec has."""
        size = {"sentences": len(self.trees), "words": sum(len(words) for _, words in self.trees)}
        return {"finisher": self.finisher, "head_rules": self.head_table, "training": size}
