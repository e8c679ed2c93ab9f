"""Writing sentences, in the format that an option, a suffix or their source names."""

import itertools
from collections.abc import Callable, Iterable, Iterator

from beamparse.errors import ConfigError, InputError, warn
from beamparse.formats.files import STANDARD_STREAM, StrPath
from beamparse.formats.options import Number
from beamparse.formats.passages import provisional_text
from beamparse.formats.plain import looks_untokenised
from beamparse.formats.registry import WRITERS, check_format
from beamparse.formats.text import open_output, plain_suffix
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Notes, Sentence, format_read, notes_of, rank_suffix, source_of

WITH_TOKENS = "conllu", "json", "csv", "tsv", "vrt"
"""The formats that have room for offsets and enhanced graphs."""

_PICTURES = frozenset({".svg", ".html", ".htm"})
_ARCHIVES = ".zip", ".tar", ".tgz", ".7z", ".zst"
_DOCUMENTS = ".pdf", ".png", ".jpg", ".doc", ".docx", ".xls", ".xlsx", ".parquet"


def format_of(sentence: Sentence) -> str:
    """Name the format that a sentence was read in, or the nearest that can hold its tree."""
    source = format_read(sentence) or "text"
    if source in ("text", "tokens", "vertical"):
        if sentence.constituents and source_of(sentence).is_penn:
            return "bracket"
        return "discbracket" if sentence.constituents else "conllu"
    return "export" if source == "alpino" else source


def write_sentences(sentences: Iterable[Sentence], path: StrPath, format: str | None) -> None:
    choose_format(path, format, None)  # An unknown one is refused before any work.
    sentences = iter(sentences)
    first = list(itertools.islice(sentences, 1))
    format = choose_format(path, format, first[0] if first else None)
    write, number_of = WRITERS[format].sentence, Numbering()
    checked: Iterator[Sentence] = map(_warned_if_untokenised, itertools.chain(first, sentences))
    checked = _all_alike(checked) if format in ("csv", "tsv", "vrt") else checked
    write_texts((write(each, number_of(notes_of(each))) for each in checked), path, format)


def write_batches(batches: Iterator[Batch], path: StrPath, format: str | None) -> None:
    choose_format(path, format, None)
    first = list(itertools.islice(batches, 1))
    format = choose_format(path, format, first[0].one(0).sentences()[0] if first else None)
    write_texts(texts_of(itertools.chain(first, batches), format, Numbering()), path, format)


def texts_of(
    batches: Iterable[Batch], format: str, number_of: Callable[[Notes | None], Number]
) -> Iterator[str]:
    writer = WRITERS[format]
    for batch in batches:
        numbers = map(number_of, batch.notes)
        if writer.from_batch:
            yield from map(writer.from_batch, itertools.repeat(batch), itertools.count(), numbers)
        else:
            yield from map(writer.sentence, batch.sentences(), numbers)


def _all_alike(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """A table's first sentence decides on its columns."""
    kinds = set()
    for sentence in sentences:
        source = source_of(sentence)
        kinds.add((bool(source.enhanced), bool(source.language)))
        if len(kinds) > 1:
            cause = "only some sentences have an enhanced graph or a language"
            raise InputError(f"{cause}, and so fit no one table; JSON and CoNLL-U take them")
        yield sentence


def _warned_if_untokenised(sentence: Sentence) -> Sentence:
    if provisional_text(sentence) and looks_untokenised(sentence) and not sentence.dependencies:
        warn("this text is cut at its lines and spaces only; `parse` lets a model tokenise it")
    return sentence


def check_room_for_graphs(format: str | None) -> None:
    if format not in (None, *WITH_TOKENS):
        raise ConfigError(
            f"{format} has no room for enhanced graphs; write CoNLL-U, JSON or a table"
        )


def format_by_suffix(path: StrPath) -> str | None:
    suffix = plain_suffix(path)
    return next((name for name in WRITERS if suffix in WRITERS[name].suffixes), None)


def check_is_text(path: StrPath, examples: str) -> None:
    if (suffix := plain_suffix(path)) in _ARCHIVES + _DOCUMENTS:
        raise ConfigError(f"cannot write {suffix} files; name one such as {examples}")


def choose_format(path: StrPath, format: str | None, first: Sentence | None) -> str:
    """Return `format`, or else the one of the file's suffix, or else of the first sentence."""
    format, suffix = format or format_by_suffix(path), plain_suffix(path)
    if format is None and suffix in _PICTURES:
        raise ConfigError(f"trees are not written as {suffix}; `beamparse show` draws them")
    check_is_text(path, "out.conllu, out.csv or out.conllu.gz")
    if (
        format is None
        and first
        and suffix
        and not (suffix == ".conll" and "conll" in format_of(first))
    ):
        warn(f"{suffix} names no format, so {path} is written as {format_of(first)}; --to chooses")
    format = format or (format_of(first) if first else "conllu")
    check_format(format, WRITERS)
    return format


class Numbering:
    """Numbers sentences from 1. Further trees for the same words keep the same number."""

    count = 0

    def __call__(self, notes: Notes | None) -> int:
        self.count += not rank_suffix(notes)
        return self.count


def write_texts(texts: Iterable[str], path: StrPath, format: str) -> None:
    writer, texts = WRITERS[format], filter(None, texts)
    with open_output(path) as output:
        first = list(itertools.islice(texts, 1))
        if not first and writer.if_empty is not None:
            writer = writer._replace(footer=writer.if_empty)
        for text in itertools.chain([writer.header], first, texts, [writer.footer]):
            output.write(text.encode())
            if path == STANDARD_STREAM:
                output.flush()
