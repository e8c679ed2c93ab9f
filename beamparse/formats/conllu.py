"""CoNLL-U, and its forerunner CoNLL-X, which has the same ten columns."""

import itertools
import re
from collections.abc import Iterable, Iterator

from beamparse.errors import warn
from beamparse.formats import conllu_plus, table
from beamparse.formats.conllu_lines import WordLines, with_arcs
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tokens import text_of, text_read, token_rows
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import (
    FurtherColumns,
    Notes,
    Sentence,
    extras,
    format_read,
    rank_suffix,
    source_of,
)
from beamparse.trees.text import SurfaceToken
from beamparse.trees.words import EMPTY, Word, with_universal_tags

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(len(COLUMNS))

_CONFIDENCE = "Confidence="
_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})")
_EMPTY_NODE = re.compile(r"\d+\.\d+")


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    declared: tuple[str, ...] = COLUMNS

    def read_block(block: table.Block, options: ReadOptions) -> Sentence:
        nonlocal declared
        declared = conllu_plus.declared_columns(block) or declared
        further = None if declared == COLUMNS else conllu_plus.to_standard(block, declared, COLUMNS)
        return _read_block(block, options, further)

    return table.read_table(lines, file, options, read_block)


def _read_block(
    block: table.Block, options: ReadOptions, further: FurtherColumns | None
) -> Sentence:
    ranges, found = [], WordLines()
    block.word_rows = found.rows  # One list, which grows as the loop goes on.
    for row in found.take_from(block.lines):
        fields = block.lines[row].split("\t")
        if len(fields) != len(COLUMNS):
            raise block.error(row, f"expected 10 tab-separated columns, found {len(fields)}")
        block.check_filled(row, fields, COLUMNS)
        if span := _RANGE.fullmatch(fields[ID]):
            ranges.append((row, int(span[1]), int(span[2])))
        elif not _EMPTY_NODE.fullmatch(fields[ID]):
            block.check_number(row, fields[ID])
    if not block.word_rows:
        raise block.error(0, "there are no words")
    _check_ranges(block, ranges)
    tree = block.tree(found.heads, found.labels) if options.trees else None
    return block.sentence(options.format or "conllu", found.words, tree, further)


def _check_ranges(block: table.Block, ranges: list[tuple[int, int, int]]) -> None:
    covered = 0
    for row, first, last in ranges:
        if not 1 <= first <= last <= len(block.word_rows):
            raise block.error(row, f"the multiword token {first}-{last} is out of range")
        if first <= covered:
            raise block.error(row, f"the multiword token {first}-{last} overlaps the one before")
        covered = last


def write_conllu(sentence: Sentence, number: Number) -> str:
    text, source = write_standard(sentence, number), source_of(sentence)
    if source and source.further_columns and len(source.word_rows) == len(sentence):
        return conllu_plus.from_standard(text, source.further_columns, COLUMNS)
    return text


def write_standard(sentence: Sentence, number: Number) -> str:
    """Write the ten columns. If only the arcs are new, the lines need not be taken apart."""
    source, tree = source_of(sentence), sentence.dependencies
    if not source or source.format != "conllu" or source.words is not sentence.words:
        return _write_afresh(sentence, number)
    if not tree or extras(sentence).notes or not "".join(tree.labels).isprintable():
        return _write_afresh(sentence, number)
    return "\n".join(with_arcs(source.lines, source.word_rows, tree.heads, tree.labels)) + "\n\n"


def _write_afresh(sentence: Sentence, number: Number) -> str:
    rows, word_rows = table.source_rows(sentence, "conllu")
    words, notes = sentence.words, extras(sentence).notes
    if not rows:
        rows, word_rows = _rows_with_comments(sentence, number, bool(notes and notes.shows_offsets))
    if format_read(sentence) not in ("conllu", "text"):
        [words] = with_universal_tags([words])
        if sentence.dependencies and sentence.dependencies.heads.count(ROOT) > 1:
            warn("some trees have several roots, which the UD validator will not accept")
    _fill(word_rows, sentence, words)
    if notes:
        _add_notes(rows, notes)
        for fields, confidence in zip(word_rows, notes.confidences or (), strict=False):
            kept = [each for each in fields[MISC].split("|") if not each.startswith(_CONFIDENCE)]
            fields[MISC] = "|".join([*kept, f"{_CONFIDENCE}{confidence:.3f}"]).removeprefix("_|")
    return table.join_rows(rows)


def _rows_with_comments(
    sentence: Sentence, number: Number, shows_offsets: bool
) -> tuple[list[list[str]], list[list[str]]]:
    """Make the rows of a sentence that was not read as CoNLL-U, with forms and spacing only."""
    source, read = source_of(sentence), text_read(sentence)
    document, name = source and source.document, (source and source.identifier) or number
    tokens = read.tokens if read else [SurfaceToken(it.form, (it.form,)) for it in sentence.words]
    comments = [f"newdoc id = {document.name}"] if document and document.opens else []
    if read and format_read(sentence) == "text":
        comments += ["newpar"] * read.opens_paragraph
    else:
        tokens = [token._replace(space_after=" ") for token in tokens]
    comments.append(f"sent_id = {document.name}:{name}" if document else f"sent_id = {name}")
    comments.append(f"text = {text_of(tokens).rstrip()}")
    rows, word_rows = token_rows(tokens, shows_offsets and read is not None)
    return [*([f"# {comment}"] for comment in comments), *rows], word_rows


def _add_notes(rows: list[list[str]], notes: Notes) -> None:
    comments = list(itertools.takewhile(table.is_comment, rows))
    # Notes from an earlier parse are out of date, and a further tree opens no new document.
    dropped = ("# rank =", "# score =") * bool(notes.rank) + ("# fallback =",)
    dropped += ("# newdoc", "# newpar") * bool(rank_suffix(notes))
    kept = [fields for fields in comments if not fields[0].startswith(dropped)]
    for fields in kept:
        if fields[0].startswith("# sent_id"):
            fields[0] += rank_suffix(notes)
    rows[: len(comments)] = *kept, *([f"# {comment}"] for comment in notes.comments())


def write_conllx(sentence: Sentence, number: Number) -> str:
    rows, word_rows = table.source_rows(sentence, "conllx")
    words = sentence.words
    if not rows:
        rows = word_rows = _blank_rows(sentence)
        words = tuple(map(_with_both_tags, words))
    _fill(word_rows, sentence, words)
    return table.join_rows(rows)


def _blank_rows(sentence: Sentence) -> list[list[str]]:
    return [[str(number), *[EMPTY] * MISC] for number in range(1, len(sentence) + 1)]


def _fill(word_rows: list[list[str]], sentence: Sentence, words: tuple[Word, ...]) -> None:
    heads, labels = table.arc_fields(sentence)
    for fields, word, head, label in zip(word_rows, words, heads, labels, strict=True):
        fields[FORM:HEAD], fields[HEAD], fields[DEPREL] = word, head, label


def _with_both_tags(word: Word) -> Word:
    """Repeat a word's one tag, as CoNLL-X does where there is no coarser or finer one."""
    if word.upos == EMPTY:
        return word._replace(upos=word.xpos)
    return word._replace(xpos=word.upos) if word.xpos == EMPTY else word
