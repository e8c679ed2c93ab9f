"""Plain text: one tokenised sentence a line."""

from collections.abc import Iterable, Iterator

from beamparse.formats.options import ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tree_source import Place, read_each, warn_of_spaces, without_spaces
from beamparse.trees.sentence import Sentence, Word


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    filled = ((number, line) for number, line in lines if line.strip())
    return read_each(filled, file, options, _read_line)


def _read_line(line: str, place: Place, options: ReadOptions) -> Sentence:
    return place.sentence("text", [Word(form) for form in line.split()], None)


def write(sentence: Sentence, number: int) -> str:
    warn_of_spaces(sentence)
    return " ".join(without_spaces(word.form) for word in sentence.words) + "\n"
