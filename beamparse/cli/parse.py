"""`beamparse parse`."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from beamparse.cli import options
from beamparse.cli.messages import tell
from beamparse.corpus import gold_sentences
from beamparse.errors import ConfigError, warn
from beamparse.files import STANDARD_STREAM, check_destination, check_sources, is_replaceable
from beamparse.formats import choose_format, read_sentences, write_sentences, write_texts
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import open_output
from beamparse.loading import load
from beamparse.parsing import Task
from beamparse.rescoring import DEFAULT_LIST, Rescored
from beamparse.scorer import Parse, Scorer
from beamparse.trees.sentence import Sentence


def parse(
    model: options.ModelPath,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT...", help="Files, in turn; standard input by default."),
    ] = None,
    output: options.Output = STANDARD_STREAM,
    from_format: options.FromFormat = None,
    to_format: options.ToFormat = None,
    beam: options.BeamWidth = None,
    nbest: Annotated[
        int | None,
        typer.Option(min=1, max=10_000, metavar="K", help="Write up to K trees a sentence."),
    ] = None,
    settings: options.Settings = None,
    threads: options.Threads = 1,
    scores: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write each tree's score, one a line.")
    ] = None,
    confidence: Annotated[
        bool, typer.Option("--confidence", help="Write CoNLL-U with each word's in MISC.")
    ] = False,
    keep_arcs: Annotated[
        bool, typer.Option("--keep-arcs", help="Complete the arcs that the input has.")
    ] = False,
    rescore: Annotated[
        list[str] | None,
        typer.Option(metavar="MODEL", help="Rerank the best trees with this model too."),
    ] = None,
    dev: Annotated[
        str | None, typer.Option(metavar="FILE", help="Gold trees that fit --rescore's weights.")
    ] = None,
    rescore_list: Annotated[
        int, typer.Option(min=1, max=10_000, metavar="K", help="How many trees --rescore ranks.")
    ] = DEFAULT_LIST,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Parse on this Dask cluster, or on a `local` one."),
    ] = None,
    device: options.Device = None,
    resolve_crossing: options.ResolveCrossing = False,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Parse text or sentences. Tokens and tags that the input has are kept; its trees are not."""
    inputs, judges = inputs or [STANDARD_STREAM], rescore or []
    task = Task(nbest, confidence, keep_arcs, resolve_crossing)
    _check_choices(task, to_format, bool(judges), bool(dev))
    sources = [*inputs, model, *judges, *filter(None, [dev])]
    check_sources(*inputs)
    check_destination(output, *sources)
    if scores is not None:
        check_destination(scores, *sources, output)
    scorer: Scorer = load(model, **options.collect_settings(settings, beam=beam, device=device))
    if judges:
        gold = gold_sentences(dev, ReadOptions(None, encoding, columns)) if dev else []
        scorer = _rescored(Rescored(scorer, list(map(load, judges)), rescore_list), gold, threads)
    reading = ReadOptions(from_format, encoding, columns, keep_arcs, splitter=scorer._splitter)
    sentences = (sentence for each in inputs for sentence in read_sentences(each, reading))
    to_format = "conllu" if confidence else to_format
    with ExitStack() as stack:
        tally = _Tally(stack.enter_context(open_output(scores)) if scores else None)
        if scheduler is None:
            write_sentences(tally.each(task.run(scorer, sentences, threads)), output, to_format)
        else:
            _on_cluster(scheduler, scorer, task, sentences, output, to_format, tally, threads)
    if tally.fallbacks:
        warn(f"sentences with no parse, which got a fallback tree: {tally.fallbacks}")


def _check_choices(task: Task, to_format: str | None, rescores: bool, has_dev: bool) -> None:
    if task.confidence and (task.nbest or rescores or to_format not in (None, "conllu")):
        raise ConfigError("--confidence needs CoNLL-U output, and no --nbest or --rescore")
    if task.keep_arcs and (task.nbest or task.confidence or rescores):
        raise ConfigError("--keep-arcs goes without --nbest, --confidence or --rescore")
    if has_dev and not rescores:
        raise ConfigError("--dev is for the weights of --rescore")


def _rescored(scorer: Rescored, dev: list[Sentence], threads: int) -> Rescored:
    if not dev:
        warn("without --dev to fit their weights, the models' scores are simply added")
        return scorer
    facts = scorer.fitted(dev, threads).info()
    line = "dev {metric}: first {first:.2f}  rescored {rescored:.2f}  oracle {oracle:.2f}"
    tell(f"{line.format(**facts['dev'])}  weights {facts['weights']}")
    return scorer


class _Tally:
    def __init__(self, score_file: BinaryIO | None) -> None:
        self._score_file = score_file
        self.fallbacks = 0

    def add(self, scores: Iterable[float], fallbacks: int) -> None:
        self.fallbacks += fallbacks
        if self._score_file:
            self._score_file.writelines(f"{score!r}\n".encode() for score in scores)
            self._score_file.flush()  # A full disk must show before the output takes its place.

    def each(self, parses: Iterable[Parse]) -> Iterator[Sentence]:
        for parse in parses:
            self.add([parse.score], parse.fallback)
            yield parse.sentence


def _on_cluster(
    address: str,
    scorer: Scorer,
    task: Task,
    sentences: Iterator[Sentence],
    output: str,
    to_format: str | None,
    tally: _Tally,
    threads: int,
) -> None:
    from beamparse.cluster import connected
    from beamparse.shards import ShardFolder

    # One parse here shows any fault of usage at once, and the kind of tree that is to be written.
    first = list(itertools.islice(sentences, 1))
    example = next((parse.sentence for parse in task.run(scorer, first, 1)), None)
    format = choose_format(output, to_format, example)
    folder = ShardFolder(Path(f"{output}.shards") if is_replaceable(output) else None)

    with connected(address, scorer, threads if threads > 1 else None) as cluster:
        if not cluster.threads():
            tell("waiting for workers")

        def texts() -> Iterator[str]:
            for parsed in cluster.parse(itertools.chain(first, sentences), task, format, folder):
                tally.add(parsed.scores, parsed.fallbacks)
                for message in parsed.warnings:
                    warn(message)
                yield parsed.text

        write_texts(texts(), output, format)
    folder.clear()
    if cluster.skipped:
        tell(f"shards that an earlier run had finished: {cluster.skipped}")
