"""Plain text: running `text`, a sentence on each of its `lines`, or `tokens` parted by spaces."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from beamparse import limits
from beamparse.errors import InputError, warn
from beamparse.formats.options import ReadOptions, Splitter
from beamparse.formats.text import Line
from beamparse.formats.tokens import Token, opens_paragraph, text_of, token_rows, tokens_of
from beamparse.formats.tree_source import Place, read_each, warn_of_spaces, without_spaces
from beamparse.trees.sentence import Sentence, Source
from beamparse.trees.words import Word

# A paragraph may be a whole corpus, so it is split a stretch at a time.
_STRETCH = 20_000
_UNTOKENISED_END = re.compile(r"\w{3}[.?!。]\s*$")


def read_tokens(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    filled = ((number, line) for number, line in lines if line.strip())
    return read_each(filled, file, options, _read_line)


def _read_line(line: str, place: Place, options: ReadOptions) -> Sentence:
    return place.sentence(
        "tokens", [Word(form) for form in line.split(maxsplit=limits.WORDS)], None
    )


def read_text(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    """Only a model's tokeniser can do this. Without one, the text is taken for `tokens`."""
    split = options.splitter
    if split is None:
        yield from read_tokens(lines if options.trees else _watched(lines), file, options)
        return
    numbers, find = itertools.count(1), _by_lines if options.format == "lines" else _run
    for is_filled, paragraph in itertools.groupby(lines, lambda line: bool(line[1].strip())):
        found = find(paragraph, split, file) if is_filled else ()
        for place, (line, tokens) in enumerate(found):
            yield _sentence(tokens, Place(file, next(numbers), line), opens=place == 0)


def _watched(lines: Iterable[Line]) -> Iterator[Line]:
    for number, line in lines:
        if _UNTOKENISED_END.search(line[-30:]):
            warn("this model has no tokeniser, so it needs one tokenised sentence a line")
        yield number, line


def _by_lines(
    lines: Iterable[Line], split: Splitter, file: str
) -> Iterator[tuple[int, list[Token]]]:
    for number, line in lines:
        _check_size(line, file, number)
        yield from ((number, tokens) for tokens in split(line.strip() + " ", one_sentence=True))


def _run(lines: Iterable[Line], split: Splitter, file: str) -> Iterator[tuple[int, list[Token]]]:
    """The sentences of a paragraph with their first lines. A stretch's last may go on."""
    text, first_line = "", 0
    for number, part in _parts(lines):
        if len(text) > _STRETCH and len(sentences := split(text)) > 1:
            *whole, unfinished = sentences
            for tokens in whole:
                yield first_line, tokens
                first_line += _line_breaks(tokens)
            text = "".join(token.form + token.space_after for token in unfinished)
        _check_size(text, file, first_line)
        text, first_line = text + part, first_line or number
    for tokens in split(text.rstrip() + " "):
        yield first_line, tokens
        first_line += _line_breaks(tokens)


def _check_size(text: str, file: str, line: int) -> None:
    if len(text) > limits.SENTENCE_TEXT:
        raise InputError(
            f"a sentence may have at most {limits.SENTENCE_TEXT:,} characters", file, line
        )


def _parts(lines: Iterable[Line]) -> Iterator[Line]:
    for number, line in lines:
        line += "\n"
        yield from ((number, line[at : at + _STRETCH]) for at in range(0, len(line), _STRETCH))


def _line_breaks(tokens: Iterable[Token]) -> int:
    return sum(token.space_after.count("\n") for token in tokens)


def _sentence(tokens: Sequence[Token], place: Place, opens: bool) -> Sentence:
    if sum(len(token.words) for token in tokens) > limits.WORDS:
        raise place.error(limits.TOO_MANY_WORDS)
    comments = ["newpar"] * opens + [f"text = {text_of(tokens)}"]
    rows, word_rows = token_rows(tokens)
    lines = [*(f"# {comment.rstrip()}" for comment in comments), *map("\t".join, rows)]
    word_rows = [row + len(comments) for row in word_rows]
    source = Source(place.file, "text", place.number, place.line, lines, word_rows)
    return Sentence(tuple([Word(form) for each in tokens for form in each.words]), _source=source)


def write_tokens(sentence: Sentence, number: int) -> str:
    warn_of_spaces(sentence)
    return " ".join(without_spaces(word.form) for word in sentence.words) + "\n"


def write_lines(sentence: Sentence, number: int) -> str:
    return text_of(tokens_of(sentence)).rstrip() + "\n"


def write_text(sentence: Sentence, number: int) -> str:
    """A line break stands for the space after a sentence, and a blank line opens a paragraph."""
    text = text_of(tokens_of(sentence))
    opening = "\n\n" if number > 1 and opens_paragraph(sentence) else ""
    return opening + (text[:-1] + "\n" if text.endswith(" ") else text)
