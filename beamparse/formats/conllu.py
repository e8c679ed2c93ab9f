"""CoNLL-U, and its forerunner CoNLL-X, which has the same ten columns."""

import itertools
import re
from collections.abc import Iterable, Iterator

from beamparse.errors import warn
from beamparse.formats import table
from beamparse.formats.options import ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tokens import opens_paragraph
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import EMPTY, Notes, Sentence, Word, rank_suffix, with_universal_tags

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(len(COLUMNS))

_CONFIDENCE = "Confidence="
_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})")
_EMPTY_NODE = re.compile(r"\d+\.\d+")


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    return table.read_table(lines, file, options, _read_block)


def _read_block(block: table.Block, options: ReadOptions) -> Sentence:
    ranges = []
    for row, fields in enumerate(block.rows):
        if table.is_comment(fields):
            continue
        if len(fields) != len(COLUMNS):
            raise block.error(row, f"expected 10 tab-separated columns, found {len(fields)}")
        block.check_filled(row, COLUMNS)
        if "-" in fields[ID] and (span := _RANGE.fullmatch(fields[ID])):
            ranges.append((row, int(span[1]), int(span[2])))
        elif "." not in fields[ID] or not _EMPTY_NODE.fullmatch(fields[ID]):
            block.add_word(row)
    if not block.word_rows:
        raise block.error(0, "there are no words")
    _check_ranges(block, ranges)
    words = [Word._make(fields[FORM:HEAD]) for fields in block.word_fields()]
    tree = block.tree(HEAD, DEPREL) if options.trees else None
    return block.sentence(options.format or "conllu", words, tree)


def _check_ranges(block: table.Block, ranges: list[tuple[int, int, int]]) -> None:
    covered = 0
    for row, first, last in ranges:
        if not 1 <= first <= last <= len(block.word_rows):
            raise block.error(row, f"the multiword token {first}-{last} is out of range")
        if first <= covered:
            raise block.error(row, f"the multiword token {first}-{last} overlaps the one before")
        covered = last


def write_conllu(sentence: Sentence, number: int) -> str:
    rows, word_rows = table.source_rows(sentence, "conllu", "text")
    words = sentence.words
    if not rows:
        word_rows = _blank_rows(sentence)
        text = " ".join(word.form for word in words)
        name = (sentence._source and sentence._source.identifier) or number
        rows = [[f"# sent_id = {name}"], [f"# text = {text}"], *word_rows]
        [words] = with_universal_tags([words])
        if sentence.dependencies and sentence.dependencies.heads.count(ROOT) > 1:
            warn("some trees have several roots, which the UD validator will not accept")
    elif sentence._source and sentence._source.format == "text":
        rows.insert(int(opens_paragraph(sentence)), [f"# sent_id = {number}"])
    _fill(word_rows, sentence, words)
    if sentence._notes:
        _add_notes(rows, sentence._notes)
        for fields, confidence in zip(word_rows, sentence._notes.confidences or (), strict=False):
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


def write_conllx(sentence: Sentence, number: int) -> str:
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
    for fields, word, arc in zip(word_rows, words, table.arc_fields(sentence), strict=True):
        fields[FORM:DEPS] = *word, *arc


def _with_both_tags(word: Word) -> Word:
    """CoNLL-X repeats a tag where there is no coarser or finer one."""
    if word.upos == EMPTY:
        return word._replace(upos=word.xpos)
    return word._replace(xpos=word.upos) if word.xpos == EMPTY else word
