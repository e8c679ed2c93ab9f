"""Words from a pipe, each as soon as it is whole.

A line is a CoNLL word, or `word<TAB>tag`, or words and `word/tag` parted by spaces. A blank line
ends the sentence, and so does the end of a line of several words.
"""

import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator

from beamparse.errors import InputError
from beamparse.formats import conll09, conllu, table
from beamparse.formats.detect import needs_whole_sentences
from beamparse.formats.files import StrPath
from beamparse.formats.options import ReadOptions
from beamparse.formats.reading import read_stream
from beamparse.formats.text import decoded_chunks, display_name, open_bytes
from beamparse.trees import limits
from beamparse.trees.words import EMPTY, Word

END = None

_READ_BY_WORD = None, "text", "lines", "tokens", "vertical"
_FIELD = re.compile(r"[ \ufeff]*([^ \t\n]*)([ \t\n])")
_SEPARATOR = re.compile(r"[ \t\n]")
_COMMENT = re.compile(r"# |#(\S*=|(text|sent_id|newdoc|newpar)\s)")


def live_words(
    path: StrPath, options: ReadOptions, tags: Collection[str]
) -> Iterator[Word | str | None]:
    """Yield words, and END after each sentence. After a slash, only one of `tags` is a tag.

    A string is text between spaces, which may yet be several words.
    """
    file = display_name(path)
    with open_bytes(path) as stream:
        if options.format not in _READ_BY_WORD or needs_whole_sentences(stream.peek(1)):
            for sentence in read_stream(stream, file, options):
                yield from (*sentence.words, END)
            return
        is_cut = options.format in ("tokens", "vertical")
        for each in _words(_chunks(stream, file, options.encoding), file, tags):
            yield Word(each) if is_cut and isinstance(each, str) else each


def _words(chunks: Iterable[str], file: str, tags: Collection[str]) -> Iterator[Word | str | None]:
    number, on_line, text, is_conll = 1, 0, "", False
    for chunk in chunks:
        text += chunk
        limits.check_line(len(text), file, number)
        if not _SEPARATOR.search(chunk):
            continue
        while field := _FIELD.match(text):
            first, separator = field.groups()
            opens_line = bool(first) and not on_line
            is_comment = first.startswith("#") and (is_conll or _COMMENT.match(first + separator))
            if opens_line and (is_comment or separator == "\t"):
                if "\n" not in text:
                    break
                line, _, text = text[field.start(1) :].partition("\n")
                if not is_comment:
                    fields = table.split_fields(unicodedata.normalize("NFC", line))
                    is_conll = len(fields) > 2
                    yield from _table_word(fields, file, number)
                number += 1
                continue
            text = text[field.end() :]
            if first:
                on_line += 1
                yield _spaced_word(unicodedata.normalize("NFC", first), tags)
            if separator == "\n":
                if on_line != 1:
                    yield END
                number, on_line = number + 1, 0


def _chunks(stream: io.BufferedReader, file: str, encoding: str | None) -> Iterator[str]:
    try:
        yield from decoded_chunks(stream, encoding or "utf-8", "strict", translate=True)
        yield "\n\n"
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"cannot decode the text ({error}); --encoding names its encoding", file
        ) from error


def _spaced_word(text: str, tags: Collection[str]) -> Word | str:
    form, _, tag = text.rpartition("/")
    return Word(form, xpos=tag) if form and tag in tags else text


def _table_word(fields: list[str], file: str, number: int) -> Iterator[Word]:
    if len(fields) <= 2:
        yield Word(fields[0], xpos=fields[1] if fields[1:] else EMPTY)
    elif len(fields) >= len(conll09.COLUMNS):
        yield from conll09.words_of([fields], "predicted", set())
    elif len(fields) != len(conllu.COLUMNS):
        raise InputError(
            f"expected 2, 10, or 12 or more columns, found {len(fields)}", file, number
        )
    elif fields[conllu.ID].isdecimal():
        yield Word._make(fields[conllu.FORM : conllu.HEAD])
