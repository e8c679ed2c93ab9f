"""Text that needs no model: `tokens` parted by spaces, and writing any kind of plain text."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace

from beamparse.errors import warn
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.passages import read_passages
from beamparse.formats.text import Line
from beamparse.formats.tokens import opens_paragraph, text_of, tokens_of
from beamparse.formats.tree_source import warn_of_spaces, without_spaces
from beamparse.trees import limits
from beamparse.trees.sentence import Sentence, Source
from beamparse.trees.text import Passage, SentenceText, SurfaceToken
from beamparse.trees.words import Word

_SPACED = re.compile(r"([^\s\ufeff]+)([\s\ufeff]*)")
_UNTOKENISED_END = re.compile(r"\w{3}[.?!。]\s*$")


def read_tokens(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    passages = read_passages(lines, file, replace(options, format="lines"))
    for sentences in options.each_sound(passages, lambda line: list(split_at_spaces(line))):
        yield from sentences


def split_at_spaces(passage: Passage, *, is_provisional: bool = False) -> Iterator[Sentence]:
    """Stand in for a tokeniser, by reading each line of the passage as `tokens`.

    `is_provisional` says that no model is at hand yet, so that one may still tokenise the text.
    """
    own, line, counted = passage.own_part(_line_end_near_middle), 0, 0
    tokens = [
        SurfaceToken(form, (form,), each[2], own.start + each.start(), own.start + each.end(1))
        for each in _SPACED.finditer(own.text)
        if (form := unicodedata.normalize("NFC", each[1]))
    ]
    for place, run in enumerate(_runs(tokens, own)):
        start, end = run[0].start - own.start, run[-1].end - own.start
        line, counted = line + own.text.count("\n", counted, start), start
        opens = own.opens_paragraph and not place
        text = SentenceText(own.text[start:end], run, opens, own.origin, own.is_one_sentence)
        words = tuple(Word(token.form) for token in run)
        source = Source(
            own.file,
            "tokens",
            None,
            own.first_line + line,
            words=words,
            text=text,
            is_provisional=is_provisional,
            language=own.language,
            document=own.document and own.document._replace(opens=own.document.opens and not place),
        )
        if len(words) > limits.WORDS:
            raise source.error(limits.TOO_MANY_WORDS, source.first_line)
        yield Sentence(words, _source=source)


def looks_untokenised(sentence: Sentence) -> bool:
    """Tell whether a stop still clings to the last word."""
    return bool(_UNTOKENISED_END.search(sentence.words[-1].form[-30:]))


def _runs(tokens: list[SurfaceToken], passage: Passage) -> Iterator[tuple[SurfaceToken, ...]]:
    """Yield the tokens of each line. A line that is too long for a sentence is cut at its stops."""
    ends = [n for n, token in enumerate(tokens[:-1], 1) if "\n" in token.space_after]
    ends = [] if passage.is_one_sentence else ends
    for start, end in itertools.pairwise([0, *ends, len(tokens)] if tokens else []):
        is_cut = end - start > limits.WORDS and not passage.is_one_sentence
        while is_cut and end - start > limits.WORDS_FROM_TEXT:
            warn(f"{passage.file}: a line is too long for one sentence, and is cut")
            places = range(start + 1, start + limits.WORDS_FROM_TEXT + 1)
            cut = next((n for n in places if tokens[n - 1].form[-1] in ".?!"), places[-1])
            yield tuple(tokens[start:cut])
            start = cut
        yield tuple(tokens[start:end])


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
