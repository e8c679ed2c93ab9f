"""The stage that gives UD trees their enhanced graphs."""

import functools
import re
from collections.abc import Iterable, Iterator

from beamparse.core.config import read_toml
from beamparse.core.parallel import batches
from beamparse.errors import warn
from beamparse.trees.batch import Batch
from beamparse.trees.dependency import NO_HEAD, ROOT, relation_of
from beamparse.trees.enhanced import RELATIONS, Columns, Graph, Question
from beamparse.trees.sentence import Sentence, Source, with_sound_arcs
from beamparse.trees.words import EMPTY

_EMPTY_NODE = re.compile(r"\d+\.\d+\t")
_WORDS_PER_BATCH = 1000


@functools.cache
def _answers() -> dict[str, str]:
    return read_toml("guesses", folder="enhanced")


@functools.lru_cache(1 << 14)
def answer(question: Question) -> str:
    """Take the answer to the longest beginning of the question that has one."""
    keys = (" ".join(question[:length]) for length in range(len(question), 0, -1))
    return next((_answers()[key] for key in keys if key in _answers()), "")


def enhance(batch: Batch) -> Batch:
    """Fill in DEPS, in place of any that the sentences had."""
    columns = batch.forms, batch.lemmas, batch.upos, batch.feats
    labels = set(batch.labels)
    strays = {it for it in labels if relation_of(it) not in RELATIONS}
    for number, span in enumerate(batch.spans()):
        heads, own = batch.heads[span], batch.labels[span]
        if NO_HEAD in heads or (strays and 2 * sum(it in strays for it in own) > len(own)):
            warn("only a whole tree with UD's relations gets an enhanced graph; others have none")
            deps = [EMPTY] * len(heads)
        else:
            forms, lemmas, upos, feats = (["", *column[span]] for column in columns)
            words = Columns(forms, lemmas, upos, feats, [ROOT, *heads], ["", *own])
            deps = Graph(words, lambda question, word, head: answer(question)).as_deps()
        batch.deps[span] = deps
        source = _without_empty_nodes(batch.sources[number])
        batch.sources[number] = source._replace(
            deps=deps, misc=batch.misc[span], enhanced=(tuple(heads), tuple(own))
        )
    return batch


def enhanced(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Enhance trees that were given, and so may be no trees at all."""
    for some in batches(map(with_sound_arcs, sentences), _WORDS_PER_BATCH):
        yield from enhance(Batch.of(some)).sentences()


def _without_empty_nodes(source: Source) -> Source:
    if len(source.lines) == len(source.word_rows) or not any(map(_EMPTY_NODE.match, source.lines)):
        return source
    warn("the new enhanced graphs have no empty nodes, so those of the input are left out")
    kept = [row for row, line in enumerate(source.lines) if not _EMPTY_NODE.match(line)]
    further = source.further_columns
    if further:
        rows = (row for row, line in enumerate(source.lines) if not line.startswith("#"))
        pairs = zip(rows, further.rows, strict=True)
        further = further._replace(rows=tuple(own for row, own in pairs if row in kept))
    return source._replace(
        lines=[source.lines[row] for row in kept],
        word_rows=[kept.index(row) for row in source.word_rows],
        further_columns=further,
    )
