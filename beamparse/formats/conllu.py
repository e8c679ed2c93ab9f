"""CoNLL-U, and its forerunner CoNLL-X, which has the same ten columns."""

import itertools
import re
from collections.abc import Iterable, Iterator

from beamparse.errors import warn
from beamparse.formats import table
from beamparse.formats.conllu_lines import WordLines, with_arcs
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tokens import text_of, text_read, token_rows
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import Notes, Sentence, extras, rank_suffix, source_of
from beamparse.trees.words import EMPTY, Word, with_universal_tags

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(len(COLUMNS))

_CONFIDENCE = "Confidence="
_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})")
_EMPTY_NODE = re.compile(r"\d+\.\d+")


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    return table.read_table(lines, file, options, _read_block)


def _read_block(block: table.Block, options: ReadOptions) -> Sentence:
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
    return block.sentence(options.format or "conllu", found.words, tree)


def _check_ranges(block: table.Block, ranges: list[tuple[int, int, int]]) -> None:
    covered = 0
    for row, first, last in ranges:
        if not 1 <= first <= last <= len(block.word_rows):
            raise block.error(row, f"the multiword token {first}-{last} is out of range")
        if first <= covered:
            raise block.error(row, f"the multiword token {first}-{last} overlaps the one before")
        covered = last


def write_conllu(sentence: Sentence, number: Number) -> str:
    """Write a sentence. If only its arcs are new, its lines need not be taken apart."""
    source, tree = source_of(sentence), sentence.dependencies
    if not source or source.format != "conllu" or source.words is not sentence.words:
        return _write_afresh(sentence, number)
    if not tree or extras(sentence).notes or not "".join(tree.labels).isprintable():
        return _write_afresh(sentence, number)
    return "\n".join(with_arcs(source.lines, source.word_rows, tree.heads, tree.labels)) + "\n\n"


def _write_afresh(sentence: Sentence, number: Number) -> str:
    rows, word_rows = table.source_rows(sentence, "conllu")
    words, source, notes = sentence.words, source_of(sentence), extras(sentence).notes
    if read := text_read(sentence):
        rows, word_rows = token_rows(read.tokens)
        comments = ["newpar"] * read.opens_paragraph
        comments += f"sent_id = {number}", f"text = {text_of(read.tokens).rstrip()}"
        rows[:0] = ([f"# {comment}"] for comment in comments)
    elif not rows:
        word_rows = _blank_rows(sentence)
        text = " ".join(word.form for word in words)
        name = (source and source.identifier) or number
        rows = [[f"# sent_id = {name}"], [f"# text = {text}"], *word_rows]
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
