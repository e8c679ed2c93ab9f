"""`beamparse parse`."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Annotated, BinaryIO

import typer

from beamparse.api import load
from beamparse.cli import options
from beamparse.corpus import confident_parses, ranked_parses
from beamparse.errors import ConfigError, warn
from beamparse.files import STANDARD_STREAM, check_destination
from beamparse.formats import read_sentences, write_sentences
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import open_output
from beamparse.scorer import Parse
from beamparse.trees.conversion import reshaped
from beamparse.trees.sentence import Sentence


def parse(
    model: options.ModelPath,
    input: options.Input = STANDARD_STREAM,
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
    confidence: Annotated[
        bool, typer.Option("--confidence", help="Write CoNLL-U with each word's in MISC.")
    ] = False,
    resolve_crossing: options.ResolveCrossing = False,
    columns: options.WordColumns = "predicted",
    encoding: options.Encoding = None,
) -> None:
    """Parse sentences. Trees that the input already has are ignored."""
    if confidence and (nbest or to_format not in (None, "conllu")):
        raise ConfigError("--confidence needs CoNLL-U output, and goes without --nbest")
    check_destination(output, input, model)
    if scores is not None:
        check_destination(scores, input, model, output)
    scorer = load(model, **options.collect_settings(settings, beam=beam))
    sentences = read_sentences(input, ReadOptions(from_format, encoding, columns, trees=False))
    if confidence:
        parses, to_format = confident_parses(scorer, sentences, threads), "conllu"
    elif nbest is None:
        parses = scorer.parse_all(sentences, threads)
    else:
        parses = ranked_parses(scorer, sentences, nbest, threads)
    with ExitStack() as stack:
        score_file = stack.enter_context(open_output(scores)) if scores else None
        parsed = _recorded(parses, score_file)
        if resolve_crossing:
            parsed = (reshaped(sentence, resolve=True) for sentence in parsed)
        write_sentences(parsed, output, to_format)


def _recorded(parses: Iterable[Parse], score_file: BinaryIO | None) -> Iterator[Sentence]:
    fallbacks = 0
    for parse in parses:
        if score_file:
            score_file.write(f"{parse.score!r}\n".encode())
        fallbacks += parse.fallback
        yield parse.sentence
    if fallbacks:
        warn(f"sentences with no parse, which got a fallback tree: {fallbacks}")
