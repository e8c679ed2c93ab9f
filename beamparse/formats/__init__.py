"""Reading and writing treebank files, one sentence at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from beamparse.errors import ConfigError, unknown
from beamparse.files import STANDARD_STREAM, StrPath
from beamparse.formats import conll09, conllu
from beamparse.formats.detect import detect
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import Line, display_name, open_output, read_lines
from beamparse.trees.sentence import Sentence


class Format(NamedTuple):
    read: Callable[[Iterable[Line], str, ReadOptions], Iterator[Sentence]]
    write: Callable[[Sentence, int], str]
    """The text of a sentence, given its number in the output."""
    suffixes: tuple[str, ...]


FORMATS = {
    "conllu": Format(conllu.read, conllu.write_conllu, (".conllu",)),
    "conll09": Format(conll09.read, conll09.write, (".conll09", ".conll2009")),
    "conllx": Format(conllu.read, conllu.write_conllx, (".conllx",)),
}


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise ConfigError(unknown("format", name, FORMATS))
    return FORMATS[name]


def format_of(sentence: Sentence) -> str:
    return sentence._source.format if sentence._source else "conllu"


def format_by_suffix(path: StrPath) -> str | None:
    suffix = Path(Path(path).name.removesuffix(".gz")).suffix
    return next((name for name, format in FORMATS.items() if suffix in format.suffixes), None)


def read_sentences(path: StrPath, options: ReadOptions) -> Iterator[Sentence]:
    file = display_name(path)
    lines = read_lines(path, options.encoding)
    format = options.format
    if format is None:
        format, lines = detect(lines, file)
    yield from format_named(format).read(lines, file, replace(options, format=format))


def write_sentences(sentences: Iterable[Sentence], path: StrPath, format: str | None) -> None:
    """Without a format, the file's suffix decides, or else the first sentence's source."""
    format = format or format_by_suffix(path)
    with open_output(path) as output:
        for number, sentence in enumerate(sentences, 1):
            format = format or format_of(sentence)
            output.write(format_named(format).write(sentence, number).encode())
            if path == STANDARD_STREAM:
                output.flush()
