"""CoNLL-2009: a gold and a predicted column for each annotation, then semantic roles.

Its forerunner CoNLL-2008 is read too.
"""

from collections.abc import Iterable, Iterator
from functools import partial

from beamparse.formats import roles, table
from beamparse.formats.options import ColumnChoice, Number, ReadOptions
from beamparse.formats.text import Line
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, source_of
from beamparse.trees.words import EMPTY, Word, single_tags

COLUMNS = (
    *("ID", "FORM", "LEMMA", "PLEMMA", "POS", "PPOS"),
    *("FEAT", "PFEAT", "HEAD", "PHEAD", "DEPREL", "PDEPREL"),
)
ID, FORM, LEMMA, PLEMMA, POS, PPOS, FEAT, PFEAT, HEAD, PHEAD, DEPREL, PDEPREL = range(len(COLUMNS))
_WIDTH_WITHOUT_PREDICATES = 14


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    return table.read_table(lines, file, options, partial(_read_block, filled=set()))


def is_from_2008(fields: list[str]) -> bool:
    """Tell a line of CoNLL-2008, which has a label where CoNLL-2009 has its predicted head."""
    return fields[HEAD].isdecimal() and fields[PHEAD][:1].isalpha()


def read_2008(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    """Read CoNLL-2008 as if it were CoNLL-2009, by its split forms, on which its trees stand."""
    return read(((number, _as_2009(line)) for number, line in lines), file, options)


def _as_2009(line: str) -> str:
    match table.split_fields(line):
        case [word, _, _, tag, _, form, lemma, predicted, head, label, sense, *roles]:
            tags, arc = (tag, predicted, EMPTY, EMPTY), (head, head, label, label)
            is_predicate = EMPTY if sense == EMPTY else "Y"
            return "\t".join([word, form, lemma, lemma, *tags, *arc, is_predicate, sense, *roles])
    return line


def _read_block(block: table.Block, options: ReadOptions, filled: set[int]) -> Sentence:
    word_rows = []
    for row, line in enumerate(block.lines):
        if line.startswith("#"):
            continue
        fields = line.split("\t")
        if len(fields) < len(COLUMNS):
            cause = f"expected 12 or more tab-separated columns, found {len(fields)}"
            raise block.error(row, cause)
        block.check_filled(row, fields, COLUMNS)
        block.check_number(row, fields[ID])
        block.word_rows.append(row)
        word_rows.append(fields)
    if not word_rows:
        raise block.error(0, "there are no words")
    _check_widths(block, word_rows)
    tree = None
    if options.trees:
        columns = list(zip(*word_rows, strict=False))
        tree = block.tree(columns[HEAD], columns[DEPREL])
        tree = tree or block.tree(columns[PHEAD], columns[PDEPREL])
    return block.sentence("conll09", words_of(word_rows, options.columns, filled), tree)


def _check_widths(block: table.Block, word_rows: list[list[str]]) -> None:
    """Rows may end early. But one with a stray tab is longer than its sentence's roles allow."""
    narrowest = min(map(len, word_rows))
    predicates = sum(any(it != EMPTY for it in row[len(COLUMNS) :][:2]) for row in word_rows)
    for row, fields in zip(block.word_rows, word_rows, strict=True):
        is_shifted = fields[DEPREL].isdecimal() and not fields[HEAD].isdecimal()
        is_long = len(fields) > max(narrowest, _WIDTH_WITHOUT_PREDICATES + predicates)
        # After twelve columns, only the mark of a predicate may follow.
        is_long |= narrowest == len(COLUMNS) and fields[len(COLUMNS) :][:1] not in (
            [],
            ["Y"],
            [EMPTY],
        )
        if is_shifted or is_long:
            cause = f"its {len(fields)} columns do not line up; does a field hold a tab?"
            raise block.error(row, cause)


def words_of(word_rows: list[list[str]], columns: ColumnChoice, filled: set[int]) -> list[Word]:
    """Make words of the preferred columns. `filled` remembers which the file has used so far.

    A short sentence may have no predicted morphology, and must not borrow the gold one.
    """

    def choose(gold: int, predicted: int) -> int:
        wanted, other = (predicted, gold) if columns == "predicted" else (gold, predicted)
        if wanted not in filled and any(fields[wanted] != EMPTY for fields in word_rows):
            filled.add(wanted)
        return wanted if wanted in filled else other

    lemma, tag, feats = choose(LEMMA, PLEMMA), choose(POS, PPOS), choose(FEAT, PFEAT)
    return [Word(row[FORM], row[lemma], EMPTY, row[tag], row[feats]) for row in word_rows]


def gold_words(sentence: Sentence) -> tuple[Word, ...]:
    """Return the words of the gold columns, if there are any and no tag has changed since."""
    _, word_rows = table.source_rows(sentence, "conll09")
    pairs = zip(sentence.words, word_rows, strict=False)
    if not word_rows or any(word.xpos not in fields[POS : PPOS + 1] for word, fields in pairs):
        return sentence.words
    is_tagged = any(fields[POS] != EMPTY for fields in word_rows)
    return tuple(words_of(word_rows, "gold", {FEAT})) if is_tagged else sentence.words


def predicted_arcs(sentence: Sentence) -> DependencyTree | None:
    """Return the arcs in PHEAD and PDEPREL, which need not be a tree, if there are any.

    They say nothing of a sentence that has been parsed since.
    """
    source = source_of(sentence)
    if (
        source.format != "conll09"
        or sentence.constituents
        or sentence.dependencies is not source.tree
    ):
        return None
    block = table.Block(
        source.file, source.number, source.first_line, [*source.lines], [*source.word_rows]
    )
    columns = list(zip(*(source.lines[row].split("\t") for row in source.word_rows), strict=False))
    return block.arcs(columns[PHEAD], columns[PDEPREL])


def write(sentence: Sentence, number: Number) -> str:
    rows, word_rows = table.source_rows(sentence, "conll09")
    if not rows:
        blank = [EMPTY] * (_WIDTH_WITHOUT_PREDICATES - 1)
        rows = word_rows = [[str(word), *blank] for word in range(1, len(sentence) + 1)]
        if len(misc := source_of(sentence).misc) == len(sentence):
            for fields, own in zip(rows, roles.as_columns(misc, sentence), strict=True):
                fields[len(COLUMNS) :] = own
    tags = single_tags(sentence.words)
    for fields, word, tag in zip(word_rows, sentence.words, tags, strict=True):
        fields[FORM] = word.form
        for gold, value in (LEMMA, word.lemma), (POS, tag), (FEAT, word.feats):
            if value not in fields[gold : gold + 2]:
                # A new value is a prediction, and must not take the place of a gold one.
                fields[gold : gold + 2] = value if fields[gold] == EMPTY else fields[gold], value
    _write_tree(word_rows, sentence)
    return table.join_rows(rows)


def _write_tree(word_rows: list[list[str]], sentence: Sentence) -> None:
    """Write a parse to both pairs of columns, so that every scorer finds it where it looks.

    A tree that was read from these rows leaves them alone: the other pair is data too.
    """
    source, tree = source_of(sentence), sentence.dependencies
    if source.format == "conll09" and tree and tree is source.tree:
        return
    for fields, head, label in zip(word_rows, *table.arc_fields(sentence), strict=True):
        fields[HEAD : PDEPREL + 1] = head, head, label, label
