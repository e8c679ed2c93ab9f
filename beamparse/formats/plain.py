"""Text that needs no model: `tokens` parted by spaces, and writing any kind of plain text."""

import re
from collections.abc import Iterable, Iterator

from beamparse.errors import warn
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tokens import opens_paragraph, text_of, tokens_of
from beamparse.formats.tree_source import Place, read_each, warn_of_spaces, without_spaces
from beamparse.trees import limits
from beamparse.trees.sentence import Sentence
from beamparse.trees.text import Passage
from beamparse.trees.words import Word

_UNTOKENISED_END = re.compile(r"\w{3}[.?!。]\s*$")


def read_tokens(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    filled = ((number, line) for number, line in lines if line.strip())
    return read_each(filled, file, options, _read_line)


def _read_line(line: str, place: Place, options: ReadOptions) -> Sentence:
    return place.sentence(
        "tokens", [Word(form) for form in line.split(maxsplit=limits.WORDS)], None
    )


def split_at_spaces(passage: Passage) -> Iterator[Sentence]:
    """Stand in for a tokeniser where a model has none, by reading the passage as `tokens`."""
    own = passage.own_part(_line_end_near_middle)
    for number, line in enumerate(own.text.split("\n"), own.first_line):
        if _UNTOKENISED_END.search(line[-30:]):
            warn("this model has no tokeniser, so it needs one tokenised sentence a line")
        if line.strip():
            yield _read_line(line, Place(own.file, None, number), ReadOptions())


def _line_end_near_middle(text: str) -> int:
    ends = [each.end() for each in re.finditer("\n" if "\n" in text else r"\s|$", text)]
    return min(ends, key=lambda end: abs(2 * end - len(text)))


def write_tokens(sentence: Sentence, number: Number) -> str:
    warn_of_spaces(sentence)
    return " ".join(without_spaces(word.form) for word in sentence.words) + "\n"


def write_lines(sentence: Sentence, number: Number) -> str:
    return text_of(tokens_of(sentence)).rstrip() + "\n"


def write_text(sentence: Sentence, number: Number) -> str:
    """Write running text, with a line for each sentence and a blank line between paragraphs."""
    text = text_of(tokens_of(sentence))
    opening = "\n\n" if number != 1 and opens_paragraph(sentence) else ""
    return opening + (text[:-1] + "\n" if text.endswith(" ") else text)
