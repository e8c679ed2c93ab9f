"""Attachment scores, by the conventions of the shared tasks."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from beamparse.evaluation import schemes
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import NO_HEAD, ROOT, non_projective_arcs, relation_of
from beamparse.trees.sentence import Sentence, format_read
from beamparse.trees.words import is_punctuation


class Convention(NamedTuple):
    name: str
    punctuation: bool
    """Whether punctuation counts."""
    subtypes: bool
    """Whether `nmod:poss` differs from `nmod`."""

    def label(self, label: str) -> str:
        return label if self.subtypes else relation_of(label)


CONVENTIONS = {
    convention.name: convention
    for convention in (
        Convention("ud", punctuation=True, subtypes=False),
        Convention("conll09", punctuation=True, subtypes=True),
        Convention("conllx", punctuation=False, subtypes=True),
    )
}


def default_convention(gold: Sentence | None) -> Convention:
    """Return the official convention of the gold data's format. Punctuation always counts."""
    is_ud = gold is None or format_read(gold) in (None, "conllu")
    return CONVENTIONS["ud" if is_ud else "conll09"]


ARC_SCORES = "uas", "las", "undirected", "ned"
ARC_LENGTHS = ("root", "1", "2", "3-6", "7+")


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0


@dataclass(slots=True)
class Tally:
    words: int = 0
    heads: int = 0
    arcs: int = 0
    """Words with both the right head and the right label."""

    @property
    def uas(self) -> float:
        return percent(self.heads, self.words)

    @property
    def las(self) -> float:
        return percent(self.arcs, self.words)

    def add(self, head_is_right: bool, arc_is_right: bool) -> None:
        self.words += 1
        self.heads += head_is_right
        self.arcs += arc_is_right

    def summary(self) -> dict[str, float]:
        return {"words": self.words, "uas": self.uas, "las": self.las}


def _tallies() -> defaultdict[str, Tally]:
    return defaultdict(Tally)


@dataclass
class AttachmentScores:
    """Running totals. The breakdowns are by the gold arc."""

    convention: Convention
    sentences: int = 0
    exact: int = 0
    total: Tally = field(default_factory=Tally)
    by_label: defaultdict[str, Tally] = field(default_factory=_tallies)
    by_length: defaultdict[str, Tally] = field(default_factory=_tallies)
    by_projectivity: defaultdict[str, Tally] = field(default_factory=_tallies)
    found_labels: Counter[str] = field(default_factory=Counter)
    undirected: int = 0
    """Words whose head is their gold head, or one of their gold dependents."""
    neutral: int = 0
    """Those, and words whose head is their gold head's head (Schwartz et al. 2011)."""
    gold_sample: list[Sentence] = field(default_factory=list)
    system_sample: Sequence[Sentence] = ()
    """Trees in the system's scheme. Unless it is given, its first parses stand in."""
    _parsed: list[Sentence] = field(default_factory=list)

    @property
    def labels_differ(self) -> bool:
        gold = Counter({label: tally.words for label, tally in self.by_label.items()})
        return schemes.are_unlike(gold, self.found_labels)

    @property
    def heads_differ(self) -> bool:
        return schemes.heads_differ(*self._usages())

    @property
    def ned(self) -> float:
        return percent(self.neutral, self.total.words)

    @property
    def main_name(self) -> str:
        """Name the strictest score that means something."""
        return "NED" if self.heads_differ else "UAS" if self.labels_differ else "LAS"

    @property
    def main(self) -> float:
        return {"NED": self.ned, "UAS": self.total.uas, "LAS": self.total.las}[self.main_name]

    def difference(self, system: str) -> str | None:
        sides = dict(zip(("the gold trees", system), self._usages(), strict=True))
        return schemes.difference(sides, labels_differ=self.labels_differ)

    def _usages(self) -> tuple[schemes.Usage, schemes.Usage]:
        system = self.system_sample or self._parsed
        return schemes.Usage.of(self.gold_sample), schemes.Usage.of(system)

    def add(self, gold: Sentence, system: Sentence) -> None:
        expected = dependency_view(gold)
        found = dependency_view(system)
        crossing = (
            [False] * len(gold) if NO_HEAD in expected.heads else non_projective_arcs(expected)
        )
        if len(self.gold_sample) < schemes.SENTENCES_JUDGED - 1:
            self.gold_sample.append(gold)
            self._parsed.append(system)
        above = dict(enumerate(expected.heads, 1))
        errors_before = self.total.words - self.total.arcs
        for index, head in enumerate(expected.heads):
            if head == NO_HEAD:
                continue
            if not self.convention.punctuation and is_punctuation(gold.words[index].form):
                continue
            label = self.convention.label(expected.labels[index])
            head_is_right = head == found.heads[index]
            found_label = self.convention.label(found.labels[index])
            arc_is_right = head_is_right and label == found_label
            self.found_labels[found_label] += 1
            is_edge = head_is_right or above.get(found.heads[index]) == index + 1
            self.undirected += is_edge
            self.neutral += is_edge or above.get(head) == found.heads[index] != NO_HEAD
            for tally in (
                self.total,
                self.by_label[label],
                self.by_length[_arc_length(head, index + 1)],
                self.by_projectivity["non-projective" if crossing[index] else "projective"],
            ):
                tally.add(head_is_right, arc_is_right)
        self.sentences += 1
        self.exact += self.total.words - self.total.arcs == errors_before

    def summary(self) -> dict[str, float]:
        exact = percent(self.exact, self.sentences)
        lenient = {"undirected": percent(self.undirected, self.total.words), "ned": self.ned}
        return {"sentences": self.sentences, **self.total.summary(), **lenient, "exact": exact}

    def breakdowns(self) -> dict[str, dict[str, dict[str, float]]]:
        orders = {
            "by_label": sorted(self.by_label.items(), key=lambda item: (-item[1].words, item[0])),
            "by_length": sorted(
                self.by_length.items(), key=lambda item: ARC_LENGTHS.index(item[0])
            ),
            "by_projectivity": sorted(self.by_projectivity.items(), reverse=True),
        }
        return {
            name: {key: tally.summary() for key, tally in rows} for name, rows in orders.items()
        }


def _arc_length(head: int, word: int) -> str:
    length = abs(head - word)
    return "root" if head == ROOT else str(length) if length < 3 else "3-6" if length < 7 else "7+"
