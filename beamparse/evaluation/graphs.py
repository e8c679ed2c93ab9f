"""ELAS and EULAS, as the UD scorer counts them when it skips the edges of empty nodes."""

from dataclasses import dataclass

from beamparse.evaluation.attachment import percent
from beamparse.trees.dependency import relation_of
from beamparse.trees.sentence import Sentence, deps_of, edges_in


@dataclass
class GraphScores:
    gold: int = 0
    system: int = 0
    right: int = 0
    right_without_subtypes: int = 0

    def count(self, sentence: Sentence, *, is_gold: bool) -> Sentence:
        """Count the edges of a sentence before it is aligned, when none is lost yet."""
        edges = sum(len(edges_in(each)) for each in deps_of(sentence))
        self.gold, self.system = self.gold + edges * is_gold, self.system + edges * (not is_gold)
        return sentence

    def add(self, gold: Sentence, system: Sentence) -> None:
        for ours, theirs in zip(deps_of(gold), deps_of(system), strict=False):
            for head, label in edges_in(ours):
                for other in (it for own, it in edges_in(theirs) if own == head):
                    self.right += label == other
                    self.right_without_subtypes += _universal(label) == _universal(other)

    def are_all_right(self) -> bool:
        return 0 < self.right == self.gold == self.system

    def summary(self) -> dict[str, float | None]:
        counts = {"elas": self.right, "eulas": self.right_without_subtypes}
        has_graphs, total = self.gold and self.system, self.gold + self.system
        return {key: percent(2 * it, total) if has_graphs else None for key, it in counts.items()}


def _universal(label: str) -> list[str]:
    """A label may be a path over an empty node that was collapsed."""
    return [relation_of(step) for step in label.split(">")]
