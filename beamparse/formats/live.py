"""Words from a pipe, each as soon as it is whole.

A line is a CoNLL word, or `word<TAB>tag`, or words and `word/tag` parted by spaces. A blank line
ends the sentence, and so does the end of a line of several words.
"""

import codecs
import io
import re
import unicodedata
from collections.abc import Collection, Iterator

from beamparse.errors import InputError
from beamparse.files import StrPath
from beamparse.formats import conll09, conllu, read_stream, table
from beamparse.formats.detect import needs_whole_sentences
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import display_name, open_bytes
from beamparse.trees.sentence import EMPTY, Word

END = None

_TOKEN = re.compile(
    r"[ \ufeff]*(?:(?P<line>(?:#[ \n]|[^ \n]*\t)[^\n]*?)?\n|(?!# )(?P<word>[^ \t\n]+)(?=[ \n]))"
)


def live_words(path: StrPath, options: ReadOptions, tags: Collection[str]) -> Iterator[Word | None]:
    """Words, and END after each sentence. Only one of `tags` counts as a tag after a slash."""
    file = display_name(path)
    with open_bytes(path) as stream:
        if options.format not in (None, "text") or needs_whole_sentences(stream.peek(1)):
            for sentence in read_stream(stream, file, options):
                yield from (*sentence.words, END)
            return
        number, on_line, text = 1, 0, ""
        for chunk in _chunks(stream, file, options.encoding):
            text += chunk
            while token := _TOKEN.match(text):
                text = text[token.end() :]
                if token["word"]:
                    on_line += 1
                    yield _spaced_word(unicodedata.normalize("NFC", token["word"]), tags)
                    continue
                line = unicodedata.normalize("NFC", token["line"] or "")
                if on_line > 1 or not (on_line or line.strip()):
                    yield END
                elif line and not line.startswith("# "):
                    yield from _table_word(table.split_fields(line), file, number)
                number, on_line = number + 1, 0


def _chunks(stream: io.BufferedReader, file: str, encoding: str | None) -> Iterator[str]:
    try:
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(encoding or "utf-8")(), True
        )
        while data := stream.read1(4096):
            yield decoder.decode(data)
        yield decoder.decode(b"", final=True) + "\n\n"
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"cannot decode the text ({error}); --encoding names its encoding", file
        ) from error


def _spaced_word(text: str, tags: Collection[str]) -> Word:
    form, _, tag = text.rpartition("/")
    return Word(form, xpos=tag) if form and tag in tags else Word(text)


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
