"""CoNLL-U, and its forerunner CoNLL-X, which has the same ten columns.

CoNLL-U Plus, whose first line names its columns, is read and written by way of CoNLL-U.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from beamparse.errors import warn
from beamparse.formats import metadata, roles, table
from beamparse.formats.conllu_lines import WordLines
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tokens import spacing_of, text_of
from beamparse.trees.batch import Batch
from beamparse.trees.dependency import ROOT, relation_of
from beamparse.trees.sentence import (
    FALLBACK_NOTE,
    FurtherColumns,
    Notes,
    Sentence,
    Source,
    rank_suffix,
)
from beamparse.trees.text import SurfaceToken
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, Word

COLUMNS = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(len(COLUMNS))

PLUS_HEADER = re.compile(r"\s*#\s*global\.columns\s*=(.*)")

_OF_A_PARSE = "# rank =", "# score =", "# fallback ="
_CONFIDENCE = "Confidence="
_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})")
_EMPTY_NODE = re.compile(r"\d+\.(?!0+$)\d+")


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    declared: tuple[str, ...] = COLUMNS

    def read_block(block: table.Block, options: ReadOptions) -> Sentence:
        nonlocal declared
        declared = _declared_columns(block) or declared
        further = None if declared == COLUMNS else _to_standard(block, declared)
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
        has_text = any(map(table.TEXT_COMMENT.match, block.lines))
        advice = ", only a `# text`; to parse those, save them one a line, and say --from lines"
        raise block.error(0, "there are no words" + (advice if has_text else ""))
    _check_ranges(block, ranges)
    tree = block.tree(found.heads, found.labels) if options.trees else None
    if options.format == "conllx":
        return block.sentence("conllx", found.words, tree)
    more = {"further_columns": further, "deps": found.deps, "misc": found.misc}
    return block.sentence("conllu", found.words, tree, **more)


def _check_ranges(block: table.Block, ranges: list[tuple[int, int, int]]) -> None:
    covered = 0
    for row, first, last in ranges:
        if not 1 <= first <= last <= len(block.word_rows):
            raise block.error(row, f"the multiword token {first}-{last} is out of range")
        if first <= covered:
            raise block.error(row, f"the multiword token {first}-{last} overlaps the one before")
        covered = last


def write_conllu(sentence: Sentence, number: Number) -> str:
    return write_from_batch(Batch.of([sentence]), 0, number)


def write_from_batch(batch: Batch, place: int, number: Number) -> str:
    text, span = write_standard(batch, place, number), batch.span(place)
    source = batch.sources[place]
    if source.further_columns and len(source.word_rows) == span.stop - span.start:
        return _from_standard(text, source.further_columns)
    return text


def write_standard(batch: Batch, place: int, number: Number) -> str:
    """Write the ten columns of one sentence, among the other lines that it was read with."""
    source, notes, span = batch.sources[place], batch.notes[place], batch.span(place)
    forms, misc = batch.forms[span], batch.misc[span]
    upos, xpos = batch.upos[span], batch.xpos[span]
    if source.format == "conllu" and len(source.word_rows) == len(forms):
        lines, word_rows = list(source.lines), source.word_rows
    else:
        lines, word_rows, misc = _other_lines(source, forms, number, notes)
    if source.format not in ("conllu", "text"):
        if set(upos) == {EMPTY} and UNIVERSAL_TAGS.issuperset(xpos):
            upos, xpos = xpos, upos
        if batch.heads[span].count(ROOT) > 1:
            warn("some trees have several roots, which the UD validator will not accept")
    heads, labels = table.head_fields(batch.heads[span]), batch.labels[span]
    if batch.constituents[place] and not batch.has_arcs[place]:
        heads, labels = table.arc_fields(batch.one(place).sentences()[0])
    if notes and notes.confidences:
        misc = list(map(_with_confidence, misc, notes.confidences))
    elif _CONFIDENCE in "".join(misc) and _has_other_arcs(batch, place):
        misc = [_with_confidence(each, None) for each in misc]
        notes = (notes or Notes())._replace(confidences=())
    has_old_graph = set(source.deps) - {EMPTY} and not source.enhanced
    if has_old_graph and (batch.constituents[place] or _has_other_arcs(batch, place)):
        _warn_of_old_graph(heads, labels, batch.deps[span])
    ids = table.head_fields(range(1, len(forms) + 1))
    columns = forms, batch.lemmas[span], upos, xpos, batch.feats[span], heads, labels
    words = list(map("\t".join, zip(ids, *columns, batch.deps[span], misc, strict=True)))
    for row, line in zip(word_rows, words, strict=True):
        lines[row] = line
    if _has_notes_of_a_parse(source) and _has_other_arcs(batch, place):
        lines = [line for line in lines if not line.startswith(_OF_A_PARSE)]
    if source.language and source.language.code:
        lines = _with_language(lines, source.language.code)
    return table.join_lines(_with_notes(lines, notes) if notes else lines, words, len(COLUMNS))


def _other_lines(
    source: Source, forms: list[str], number: Number, notes: Notes | None
) -> tuple[list[str], list[int], list[str]]:
    """Make comments and multiword tokens. Return them with the rows left for words, and MISC."""
    read, document = source.text_for(len(forms)), source.document
    tokens = read.tokens if read else [SurfaceToken(form, (form,)) for form in forms]
    lines = []
    if document and document.opens:
        lines.append(metadata.newdoc_line(document.name))
    if not read or source.format != "text":
        tokens = [token._replace(space_after=" ") for token in tokens]
    elif read.opens_paragraph:
        lines.append("# newpar")
    lines.append(f"# sent_id = {metadata.sentence_id(source, number)}")
    lines.append(f"# text = {text_of(tokens).rstrip()}")
    if document and document.metadata:
        lines += metadata.comments(document.metadata)
    word_rows, misc = list[int](), list[str]()
    for token in tokens:
        spacing = spacing_of(token.space_after)
        if read and notes and notes.shows_offsets:
            start, end = read.in_file(token.start, token.end)
            spacing = f"{spacing}|TokenRange={start}:{end}".removeprefix("_|")
        if len(token.words) > 1:
            ids = f"{len(misc) + 1}-{len(misc) + len(token.words)}"
            lines.append("\t".join([ids, token.form, *[EMPTY] * 7, spacing]))
            spacing = EMPTY
        for _ in token.words:
            word_rows.append(len(lines))
            lines.append("")
            misc.append(spacing)
    if source.format == "conll09" and len(source.word_rows) == len(forms):
        misc = ["|".join(own) or EMPTY for own in roles.as_misc(source)]
    return lines, word_rows, misc


def language_named(source: Source) -> str | None:
    """Return the code that a sentence's comments give for its language."""
    return next(iter(metadata.languages_in(source.lines)), None)


def _with_language(lines: list[str], code: str) -> list[str]:
    if metadata.languages_in(lines) == [code]:
        return lines
    comments = list(itertools.takewhile(lambda line: line.startswith("#"), lines))
    kept = itertools.filterfalse(metadata.LANGUAGE.fullmatch, comments)
    return [*kept, f"# lang = {code}", *lines[len(comments) :]]


def _with_confidence(misc: str, confidence: float | None) -> str:
    kept = [each for each in misc.split("|") if not each.startswith(_CONFIDENCE)]
    kept += [] if confidence is None else [f"{_CONFIDENCE}{confidence:.3f}"]
    return "|".join(kept).removeprefix("_|") or EMPTY


def _has_notes_of_a_parse(source: Source) -> bool:
    """A score alone may be the user's own field. Ours stands beside a rank."""
    comments = source.lines[: source.word_rows[0]] if source.word_rows else ()
    is_fallback = f"# {FALLBACK_NOTE}" in comments
    return is_fallback or sum(it.startswith(_OF_A_PARSE) for it in comments) > 1


def _has_other_arcs(batch: Batch, place: int) -> bool:
    """Tell whether the arcs are not known to be those that the sentence was read with."""
    read, span = batch.sources[place].tree, batch.span(place)
    if read is None:
        return batch.has_arcs[place]
    return (read.heads, read.labels) != (tuple(batch.heads[span]), tuple(batch.labels[span]))


def _warn_of_old_graph(heads: Sequence[str], labels: Sequence[str], column: Sequence[str]) -> None:
    """A graph holds each basic arc, but for those of relative pronouns and around empty nodes."""
    for head, label, deps in zip(heads, labels, column, strict=True):
        is_exempt = EMPTY in (deps, head) or ":ref" in deps or "." in deps
        if not is_exempt and f"|{head}:{relation_of(label)}" not in f"|{deps}":
            warn("the input's DEPS are kept, and contradict the new trees; --enhanced remakes them")
            return


def _with_notes(lines: list[str], notes: Notes) -> list[str]:
    comments = list(itertools.takewhile(lambda line: line.startswith("#"), lines))
    # Notes from an earlier parse are out of date, and a further tree opens no new document.
    dropped, suffix = ["# fallback ="], rank_suffix(notes)
    if notes.rank:
        dropped += "# rank =", "# score ="
    if notes.confidences is not None:
        dropped.append("# confidence =")
    if suffix:
        dropped += "# newdoc", "# newpar"
    kept = (line for line in comments if not line.startswith(tuple(dropped)))
    named = [line + suffix if line.startswith("# sent_id") else line for line in kept]
    return [*named, *(f"# {comment}" for comment in notes.comments()), *lines[len(comments) :]]


def write_conllx(sentence: Sentence, number: Number) -> str:
    rows, word_rows = table.source_rows(sentence, "conllx")
    words = sentence.words
    if not rows:
        rows = word_rows = [[str(word), *[EMPTY] * MISC] for word in range(1, len(words) + 1)]
        words = tuple(map(_with_both_tags, words))
    for fields, word, *arc in zip(word_rows, words, *table.arc_fields(sentence), strict=True):
        fields[FORM:DEPS] = *word, *arc
    return table.join_rows(rows)


def _with_both_tags(word: Word) -> Word:
    """Repeat a word's one tag, as CoNLL-X does where there is no coarser or finer one."""
    if word.upos == EMPTY:
        return word._replace(upos=word.xpos)
    return word._replace(xpos=word.upos) if word.xpos == EMPTY else word


def _declared_columns(block: table.Block) -> tuple[str, ...] | None:
    found = PLUS_HEADER.match(block.lines[0])
    if found and "FORM" not in found[1].split():
        raise block.error(0, "global.columns names no FORM column")
    return tuple(found[1].split()) if found else None


def _to_standard(block: table.Block, declared: Sequence[str]) -> FurtherColumns:
    """Rewrite the block's lines with the standard columns, and return what that leaves out."""
    kept = []
    for row, line in enumerate(block.lines):
        if line.startswith("#"):
            continue
        fields = line.split("\t")
        if len(fields) != len(declared):
            cause = f"global.columns names {len(declared)} columns, but there are {len(fields)}"
            raise block.error(row, cause)
        kept.append(tuple(fields))
        by_name = {"ID": str(len(kept))} | dict(zip(declared, fields, strict=True))
        block.lines[row] = "\t".join(by_name.get(name, EMPTY) for name in COLUMNS)
    return FurtherColumns(tuple(declared), tuple(kept))


def _from_standard(text: str, further: FurtherColumns) -> str:
    """Put a written sentence back into its own columns, with any standard ones it lacked last."""
    names = [*further.names, *(name for name in COLUMNS if name not in further.names)]
    lines, rows = text.split("\n"), iter(further.rows)
    for place, line in enumerate(lines):
        if PLUS_HEADER.match(line) and len(names) > len(further.names):
            lines[place] = f"# global.columns = {' '.join(names)}"
        elif line and not line.startswith("#"):
            by_name = dict(zip(further.names, next(rows), strict=True))
            by_name |= zip(COLUMNS, line.split("\t"), strict=True)
            lines[place] = "\t".join(map(by_name.__getitem__, names))
    return "\n".join(lines)
