"""The functions of the public API."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from beamparse.core import enhancing
from beamparse.core.parse import Parse, parse_as_noted
from beamparse.core.scorer import (
    Scorer,
    SentenceLike,
    checked_count,
    parser_of,
)
from beamparse.core.training import Monitor
from beamparse.evaluation.report import SystemColumns, score_report
from beamparse.formats.files import StrPath
from beamparse.formats.options import ColumnChoice, ReadOptions
from beamparse.formats.reading import read_sentences, read_with_documents
from beamparse.formats.writing import check_room_for_graphs, format_by_suffix, write_sentences
from beamparse.pipeline.corpus import Treebank, Treebanks, gold_sentences, sentences_of
from beamparse.pipeline.guiding import Reranker
from beamparse.pipeline.loading import Model
from beamparse.pipeline.reranking import DEFAULT_LIST
from beamparse.trees.sentence import Sentence, full_dependencies

if TYPE_CHECKING:
    from beamparse.pipeline.comparing import System


def train(
    treebank: Treebanks,
    output: StrPath | None = None,
    *,
    dev: Treebanks | None = None,
    backend: str | None = None,
    config: StrPath | None = None,
    threads: int = 1,
    partial: bool = False,
    unlabelled: StrPath | Iterable[StrPath] = (),
    teacher: StrPath | Scorer | None = None,
    initial: StrPath | Model | None = None,
    **settings: object,
) -> Model:
    """Train on files or sentences. `settings` change single keys of `config`, as in `epochs=5`.

    Args:
        treebank: A file, a folder, or a list of files or sentences. The treebanks in a dictionary
            are told apart by their names.
        output: Where to save the model. A call that was killed then goes on where it stopped.
        dev: Held-out trees that pick the best epoch, in the same forms.
        backend: `beam`, `plcfrs`, `pitag` or `ltg`.
        config: The name of a preset, or a TOML file.
        threads: How many threads to use.
        partial: Admit sentences that lack some or all heads.
        unlabelled: Files of plain text.
        teacher: A model that parses that text. The new model learns from those parses too.
        initial: A model to go on from.
    """
    # Parsing need not import all of this.
    from beamparse.pipeline.distillation import Unlabelled
    from beamparse.pipeline.job import Job

    files = [unlabelled] if isinstance(unlabelled, str | os.PathLike) else list(unlabelled)
    text = Unlabelled(files, teacher)
    job = Job(
        treebank,
        output,
        dev,
        backend,
        config,
        settings,
        threads,
        ReadOptions(),
        partial,
        text,
        initial,
    )
    return job.run(Monitor())


def rescore(
    parser: Scorer,
    judges: Iterable[Scorer],
    dev: Treebank | None = None,
    *,
    k: int = DEFAULT_LIST,
    threads: int = 1,
) -> Reranker:
    """Return a parser that reranks the `k` best trees of `parser` by the scores of `judges`.

    A judge with `arc_scores` enters the search itself, if `parser` is a beam. The weights are
    fitted on `dev`. Without it they are equal.
    """
    reranker = Reranker(parser_of(parser), list(judges), checked_count(k))
    return reranker.fitted(gold_sentences(dev, ReadOptions()), threads) if dev else reranker


def read(
    path: StrPath,
    format: str | None = None,
    *,
    encoding: str | None = None,
    columns: ColumnChoice = "predicted",
    text_field: str | None = None,
    id_field: str | None = None,
) -> Iterator[Sentence]:
    """Yield the sentences of a file as they are needed. Its content tells the format.

    Args:
        path: A file, which may be compressed, or a folder.
        format: A format's name, such as `conllu`, if the content should not decide.
        encoding: The file's encoding, if it is not Unicode.
        columns: Which lemmas, tags and morphology to take from CoNLL-2009.
        text_field: The field that holds the text, in a table or JSON lines of documents. Those are
            for `parse_all` to cut and parse.
        id_field: The field that names each document.
    """
    options = ReadOptions(format, encoding, columns, text_field=text_field, id_field=id_field)
    return read_sentences(path, options)


def read_parses(
    path: StrPath, format: str | None = None, *, encoding: str | None = None, enhanced: bool = False
) -> Iterator[Parse]:
    """Open any parser's output as parses, with the offsets, ids and metadata that it records."""
    sentences = map(_with_whole_tree, read_with_documents(path, ReadOptions(format, encoding)))
    for sentence in enhancing.enhanced(sentences) if enhanced else sentences:
        yield parse_as_noted(sentence)


def _with_whole_tree(sentence: Sentence) -> Sentence:
    if not sentence.constituents:
        full_dependencies(sentence, "; `read` opens a file that is not parsed")
    return sentence


def write(
    sentences: Iterable["SentenceLike | Parse"],
    path: StrPath,
    format: str | None = None,
    *,
    enhanced: bool = False,
) -> None:
    """Write sentences to a file, which appears only once it is whole.

    Without `format`, the file's suffix decides, or else the format that they were read in. A string
    among the sentences is the name of a file to read them from.
    """
    found = sentences_of(sentences, ReadOptions())
    if enhanced:
        format = format or format_by_suffix(path) or "conllu"
        check_room_for_graphs(format)
    write_sentences(enhancing.enhanced(found) if enhanced else found, path, format)


def evaluate(
    gold: Treebank,
    system: Treebank,
    *,
    preset: StrPath | None = None,
    punctuation: bool | None = None,
    max_length: int | None = None,
    system_columns: SystemColumns | None = None,
) -> dict[str, Any]:
    """Score files, sentences or parses. The result is what `beamparse evaluate --json` prints.

    Args:
        gold: The right trees.
        system: A parser's.
        preset: How to score, such as `ud` or `collins`. By default the gold format decides.
        punctuation: For arcs, count it or not, whatever the preset does.
        max_length: Leave out sentences of more words.
        system_columns: Which tree of a CoNLL-2009 system file to score.
    """
    return score_report(
        sentences_of(gold, ReadOptions(columns="gold")),
        sentences_of(system, ReadOptions(keeps_failures=True)),
        preset=None if preset is None else os.fspath(preset),
        punctuation=punctuation,
        max_length=max_length,
        system_columns=system_columns,
    )


def compare(
    gold: Treebank,
    systems: "Mapping[str, System] | Iterable[System]",
    *,
    max_length: int | None = None,
    threads: int = 1,
    html: StrPath | None = None,
    columns: ColumnChoice = "predicted",
    encoding: str | None = None,
) -> list[dict[str, Any]]:
    """Score several parsers, and test their differences, as `beamparse compare --json` does.

    A system is a `Scorer`, a model's name or file, a parsed file, or a list of parses.
    `html` names a file for a report with pictures.
    """
    from beamparse.pipeline.comparing import compared, named

    reading = ReadOptions(encoding=encoding, columns=columns)
    return compared(gold, named(systems), reading, max_length, threads, html)[0]
