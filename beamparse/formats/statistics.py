"""Counting what a treebank file holds, and listing its faults."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from beamparse.errors import InputError
from beamparse.formats.files import StrPath
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_sentences
from beamparse.trees.constituency import is_discontinuous
from beamparse.trees.dependency import NO_HEAD, ROOT, non_projective_arcs
from beamparse.trees.sentence import Sentence, error_at, format_read
from beamparse.trees.words import EMPTY


@dataclass
class TreebankStatistics:
    """What a file holds, and what is wrong with it."""

    format: str | None = None
    counts: Counter[str] = field(default_factory=Counter)
    values: dict[str, set[str]] = field(default_factory=dict)
    errors: list[InputError] = field(default_factory=list)

    def add(self, sentence: Sentence) -> None:
        self.format = format_read(sentence)
        self.counts.update(sentences=1, words=len(sentence))
        self._note("UPOS tags", [word.upos for word in sentence.words])
        self._note("XPOS tags", [word.xpos for word in sentence.words])
        if sentence.constituents:
            self._note("phrase labels", [each.label for each in sentence.constituents.phrases[:-1]])
            self.counts["trees with crossing branches"] += is_discontinuous(sentence.constituents)
            return
        tree = sentence.dependencies
        if tree is None or NO_HEAD in tree.heads:
            self.counts["sentences without a whole tree"] += 1
            return
        self._note("labels", tree.labels)
        self.counts["non-projective trees"] += any(non_projective_arcs(tree))
        roots = [word for word, head in enumerate(tree.heads, 1) if head == ROOT]
        self.counts["trees with several roots"] += len(roots) > 1
        if len(roots) > 1 and self.format == "conllu":
            self.errors.append(error_at(sentence, roots[1], "CoNLL-U allows only one root"))

    def _note(self, kind: str, values: Sequence[str]) -> None:
        self.values.setdefault(kind, set()).update(value for value in values if value != EMPTY)


def statistics_of(path: StrPath, options: ReadOptions) -> TreebankStatistics:
    found = TreebankStatistics()
    try:
        for sentence in read_sentences(path, replace(options, on_error=found.errors.append)):
            found.add(sentence)
    except InputError as error:
        found.errors.append(error)
    return found
