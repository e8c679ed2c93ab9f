"""The functions of the public API."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from beamparse.backends import configure
from beamparse.corpus import Treebank, gold_sentences, paths_of, sentences_of
from beamparse.errors import warn
from beamparse.evaluation.report import SystemColumns, score_report
from beamparse.files import StrPath, check_destination, is_replaceable
from beamparse.formats import read_sentences, write_sentences
from beamparse.formats.options import Columns, ReadOptions
from beamparse.monitor import Monitor, Run
from beamparse.rescoring import DEFAULT_LIST, Rescored
from beamparse.scorer import Model, Parse, Scorer, SentenceLike
from beamparse.trees.sentence import Sentence


def train(
    treebank: Treebank,
    output: StrPath | None = None,
    *,
    dev: Treebank | None = None,
    backend: str | None = None,
    config: StrPath | None = None,
    threads: int = 1,
    **settings: object,
) -> Model:
    """Train on files or sentences. `settings` change single keys of `config`, as in `epochs=5`.

    With `output`, the model is saved there, and a call that was killed goes on where it stopped.
    """
    return run_training(
        treebank, output, dev, backend, config, settings, threads, ReadOptions(), Monitor()
    )


def run_training(
    treebank: Treebank,
    output: StrPath | None,
    dev: Treebank | None,
    backend_name: str | None,
    preset: StrPath | None,
    settings: Mapping[str, object],
    threads: int,
    options: ReadOptions,
    monitor: Monitor,
) -> Model:
    from beamparse.pipeline import training

    setup = configure(backend_name, preset, settings)
    backend, config, paths = setup.backend, setup.config, paths_of(treebank)
    checkpoints: Sequence[Path] = ()
    if output is not None:
        check_destination(output, *paths, *paths_of(dev or ()))
        if is_replaceable(output):
            checkpoints = training.checkpoints(Path(output))
    model = backend.from_grammar(paths, config, options.encoding) if backend.from_grammar else None
    if model is not None and (dev or settings.keys() - config.search_settings - {"pipeline"}):
        warn("a written grammar is used as it is: only settings of search apply, and no dev data")
    if model is None:
        sentences = gold_sentences(treebank, options)
        dev_sentences = gold_sentences(dev, options) if dev else []
        run = Run(max(threads, 1), next(iter(checkpoints), None), monitor)
        model = training.train(sentences, dev_sentences, setup, run)
    if output is not None:
        model.save(output)
    for checkpoint in checkpoints:
        checkpoint.unlink(missing_ok=True)
    return model


def rescore(
    parser: Scorer,
    judges: Iterable[Scorer],
    dev: Treebank | None = None,
    *,
    k: int = DEFAULT_LIST,
    threads: int = 1,
) -> Rescored:
    """A parser that reranks the `k` best trees, with weights fitted on `dev`, or else equal."""
    rescored = Rescored(parser, list(judges), k)
    return rescored.fitted(gold_sentences(dev, ReadOptions()), threads) if dev else rescored


def read(
    path: StrPath,
    format: str | None = None,
    *,
    encoding: str | None = None,
    columns: Columns = "predicted",
) -> Iterator[Sentence]:
    """The sentences of a file, as they are needed. The format is told from the content."""
    return read_sentences(path, ReadOptions(format, encoding, columns))


def write(
    sentences: Iterable["SentenceLike | Parse"], path: StrPath, format: str | None = None
) -> None:
    """Write a whole file or none: in `format`, else as its suffix says, else as it was read."""
    write_sentences(sentences_of(sentences, ReadOptions()), path, format)


def evaluate(
    gold: Treebank,
    system: Treebank,
    *,
    preset: StrPath | None = None,
    punctuation: bool | None = None,
    max_length: int | None = None,
    system_columns: SystemColumns | None = None,
) -> dict[str, Any]:
    """Score files, sentences or parses. The result is what `beamparse evaluate --json` prints."""
    return score_report(
        sentences_of(gold, ReadOptions(columns="gold")),
        sentences_of(system, ReadOptions()),
        preset=None if preset is None else os.fspath(preset),
        punctuation=punctuation,
        max_length=max_length,
        system_columns=system_columns,
    )
