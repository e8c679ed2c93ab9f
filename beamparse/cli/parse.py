"""`beamparse parse`."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Annotated

import typer

from beamparse.cli import options
from beamparse.cli.messages import tell
from beamparse.core.parser import Parser
from beamparse.errors import ConfigError, warn
from beamparse.formats.files import STANDARD_STREAM, check_sources
from beamparse.formats.folders import check_destination
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_documents
from beamparse.formats.text import open_output
from beamparse.formats.writing import (
    WITH_TOKENS,
    check_room_for_graphs,
    format_by_suffix,
    write_batches,
)
from beamparse.pipeline.corpus import gold_sentences
from beamparse.pipeline.loading import load_parser
from beamparse.pipeline.reranking import DEFAULT_LIST, RerankingParser
from beamparse.pipeline.task import Output, ScoreLog, Task
from beamparse.trees.sentence import Input, Sentence
from beamparse.trees.text import Passage


def parse(
    model: options.ModelPath,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT...", help="Files, in turn; standard input by default."),
    ] = None,
    output: options.Output = STANDARD_STREAM,
    from_format: options.FromFormat = None,
    to_format: options.ToFormat = None,
    text_field: Annotated[
        str | None, typer.Option(metavar="NAME", help="Parse this field of CSV, TSV or JSON lines.")
    ] = None,
    id_field: Annotated[
        str | None, typer.Option(metavar="NAME", help="The field that names each document.")
    ] = None,
    enhanced: options.Enhanced = False,
    language: options.Language = None,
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
        bool, typer.Option("--confidence", help="Write each word's attachment confidence to MISC.")
    ] = False,
    offsets: Annotated[
        bool, typer.Option("--offsets", help="Write each token's place in the text to MISC.")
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
    inputs, rerankers = inputs or [STANDARD_STREAM], rescore or []
    task = Task(nbest, confidence, keep_arcs, resolve_crossing, offsets, enhanced)
    reading = ReadOptions(
        from_format, encoding, columns, keep_arcs, text_field=text_field, id_field=id_field
    )
    _check_choices(task, to_format or format_by_suffix(output), bool(rerankers), bool(dev))
    sources = [*inputs, model, *rerankers, *filter(None, [dev])]
    check_sources(*inputs)
    check_destination(output, *sources)
    if scores is not None:
        check_destination(scores, *sources)
    chosen = options.collect_settings(settings, beam=beam, device=device, language=language)
    parser = load_parser(model, **chosen)
    if rerankers:
        gold = gold_sentences(dev, ReadOptions(None, encoding, columns)) if dev else []
        parser = _rescored(
            RerankingParser(parser, list(map(load_parser, rerankers)), rescore_list), gold, threads
        )
    read = read_documents(inputs, reading)
    to_format = "conllu" if confidence else to_format
    to_format = (
        to_format or format_by_suffix(output) or "conllu" if offsets or enhanced else to_format
    )
    with ExitStack() as stack:
        score_log = ScoreLog(stack.enter_context(open_output(scores)) if scores else None)
        _write_parses(parser, task, read, Output(output, to_format, score_log), threads, scheduler)
    if score_log.fallbacks:
        fact = f"sentences with no parse, which got a fallback tree: {score_log.fallbacks}"
        warn(f"{fact}; short ones need more training data, and long ones may need wider search")


def _write_parses(
    parser: Parser,
    task: Task,
    inputs: Iterator[Input],
    output: Output,
    threads: int,
    scheduler: str | None,
) -> None:
    if scheduler is not None:
        from beamparse.integrations.dask.client import connected

        with connected(scheduler, parser, threads if threads > 1 else None, tell) as cluster:
            return cluster.write(inputs, task, output)
    if threads > 1:
        from beamparse.pipeline.forks import can_fork, parsed_in_forks

        first = list(itertools.islice(inputs, 1))
        inputs = itertools.chain(first, inputs)
        # Sending the sentences of a treebank to a process would cost more than it saves.
        if can_fork() and any(isinstance(each, Passage) for each in first):
            parsed = partial(parsed_in_forks, parser, task, threads)
            return output.write(inputs, parser, task, parsed)
    batches = output.score_log.each(task.run(parser, inputs, threads))
    return write_batches(batches, output.path, output.format)


def _check_choices(task: Task, to_format: str | None, rescores: bool, has_dev: bool) -> None:
    if task.confidence and (task.nbest or rescores or to_format not in (None, "conllu")):
        raise ConfigError("--confidence needs CoNLL-U output, and no --nbest or --rescore")
    if task.keep_arcs and (task.nbest or task.confidence or rescores):
        raise ConfigError("--keep-arcs goes without --nbest, --confidence or --rescore")
    if task.offsets and to_format not in (None, *WITH_TOKENS):
        raise ConfigError("--offsets needs CoNLL-U, JSON or a table as output")
    if task.enhanced:
        check_room_for_graphs(to_format)
    if has_dev and not rescores:
        raise ConfigError("--dev is for the weights of --rescore")


def _rescored(parser: RerankingParser, dev: list[Sentence], threads: int) -> RerankingParser:
    if not dev:
        warn("without --dev to fit their weights, the models' scores are simply added")
        return parser
    parser.fit(dev, threads)
    facts = parser.info()
    line = "dev {metric}: first {first:.2f}  rescored {rescored:.2f}  oracle {oracle:.2f}"
    tell(f"{line.format(**facts['dev'])}  weights {facts['weights']}  offsets {facts['offsets']}")
    return parser
