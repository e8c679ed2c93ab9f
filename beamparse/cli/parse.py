"""`beamparse parse` and `beamparse convert`: sentences in, sentences out."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Annotated, BinaryIO, Literal

import typer

from beamparse.api import load
from beamparse.cli import options
from beamparse.corpus import ranked_parses
from beamparse.files import STANDARD_STREAM, check_destination
from beamparse.formats import read_sentences, write_sentences
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import open_output
from beamparse.scorer import Parse
from beamparse.trees.sentence import Sentence, without_xpos

Input = Annotated[str, typer.Argument(metavar="INPUT", help="A file; - is standard input.")]


def parse(
    model: options.ModelPath,
    input: Input = STANDARD_STREAM,
    output: options.Output = STANDARD_STREAM,
    from_format: options.FromFormat = None,
    to_format: options.ToFormat = None,
    beam: options.BeamWidth = None,
    nbest: Annotated[
        int | None, typer.Option(min=1, metavar="K", help="Write up to K trees a sentence.")
    ] = None,
    settings: options.Settings = None,
    threads: options.Threads = 1,
    scores: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write each tree's score, one a line.")
    ] = None,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Parse sentences. Trees that the input already has are ignored."""
    check_destination(output, input, model)
    if scores is not None:
        check_destination(scores, input, model, output)
    scorer = load(model, **options.collect_settings(settings, beam=beam))
    sentences = read_sentences(input, ReadOptions(from_format, encoding, columns, trees=False))
    if nbest is None:
        parses = scorer.parse_all(sentences, threads)
    else:
        parses = ranked_parses(scorer, sentences, nbest, threads)
    with ExitStack() as stack:
        score_file = stack.enter_context(open_output(scores)) if scores else None
        write_sentences(_recorded(parses, score_file), output, to_format)


def _recorded(parses: Iterable[Parse], score_file: BinaryIO | None) -> Iterator[Sentence]:
    for parse in parses:
        if score_file:
            score_file.write(f"{parse.score!r}\n".encode())
        yield parse.sentence


def convert(
    input: Input,
    to_format: options.ToFormat,
    output: options.Output = STANDARD_STREAM,
    max_length: options.MaxLength = None,
    tags: Annotated[
        Literal["xpos", "upos"],
        typer.Option(help="The tags to keep where a format has room for one set."),
    ] = "xpos",
    from_format: options.FromFormat = None,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Write a treebank in another format."""
    check_destination(output, input)
    sentences = read_sentences(input, ReadOptions(from_format, encoding, columns))
    if max_length is not None:
        sentences = (sentence for sentence in sentences if len(sentence) <= max_length)
    write_sentences(
        map(without_xpos, sentences) if tags == "upos" else sentences, output, to_format
    )
