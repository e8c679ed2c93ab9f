"""Running several parsers, or reading their output, for one comparison."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from beamparse.core.scorer import Scorer, parser_of
from beamparse.errors import ConfigError
from beamparse.evaluation import comparison
from beamparse.evaluation.attachment import default_convention
from beamparse.evaluation.html_report import report_page
from beamparse.formats.files import StrPath, check_sources
from beamparse.formats.folders import check_destination
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import open_output
from beamparse.pipeline.catalogue import model_file, names_a_model
from beamparse.pipeline.corpus import Treebank, gold_sentences, paths_of, sentences_of
from beamparse.pipeline.loading import load_parser

System: TypeAlias = "Scorer | Treebank"
"""A parser, the name or file of a model, or parses."""


def named(systems: Mapping[str, System] | Iterable[System]) -> list[tuple[str, System]]:
    """A file goes by its path, and anything else by its place in the list."""
    if isinstance(systems, Mapping):
        return [(str(name), system) for name, system in systems.items()]
    if isinstance(systems, str | os.PathLike | Scorer):
        systems = [systems]
    return [
        (os.fspath(it) if isinstance(it, str | os.PathLike) else f"system {number}", it)
        for number, it in enumerate(systems, 1)
    ]


def compared(
    gold: Treebank,
    systems: list[tuple[str, System]],
    reading: ReadOptions,
    max_length: int | None,
    threads: int,
    html: StrPath | None,
) -> tuple[list[dict[str, Any]], str]:
    """Return a report for each system, and the name of the convention for arcs."""
    if not systems:
        raise ConfigError("there is nothing to compare")
    files = [os.fspath(it) for _, it in systems if isinstance(it, str | os.PathLike)]
    if html is not None:
        check_destination(html, *paths_of(gold), *files)
    check_sources(*map(model_file, files))
    whole = gold_sentences(gold, reading)
    sentences = gold_sentences(whole, reading, max_length) if max_length else whole

    def outputs() -> Iterator[comparison.Output]:
        for name, system in systems:
            if isinstance(system, Scorer):
                yield comparison.output_of_model(name, parser_of(system), sentences, threads)
            elif isinstance(system, str | os.PathLike) and names_a_model(os.fspath(system)):
                yield comparison.output_of_model(name, load_parser(system), sentences, threads)
            else:
                parsed = sentences_of(system, reading)
                yield comparison.output_of_file(name, parsed, whole, max_length)

    results = comparison.compare(sentences, outputs())
    if html is not None:
        title = ", ".join(Path(each).name for each in paths_of(gold)) or "the gold trees"
        with open_output(html) as output:
            output.write(report_page(f"Parsers on {title}", sentences, results).encode())
    return [each.report for each in results], default_convention(sentences[0]).name
