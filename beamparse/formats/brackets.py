"""Penn Treebank brackets, and discbracket, whose leaves are `index=word`."""

import re
from collections.abc import Iterable, Iterator

from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.text import Line
from beamparse.formats.tree_source import (
    ROOT_LABELS,
    Place,
    read_each,
    tagged_word,
    tree_to_write,
    warn_of_spaces,
    without_spaces,
)
from beamparse.trees import limits
from beamparse.trees.constituency import NO_FUNCTION, ROOT_LABEL, Node, is_discontinuous
from beamparse.trees.conversion import reshaped
from beamparse.trees.sentence import Sentence, error_at, source_of
from beamparse.trees.words import Word, single_tags

LEXEME = re.compile(r"[()]|[^() \t]+")
INDEXED_LEAF = re.compile(r"(\d{1,9})=(.+)")

_TRACE = "-NONE-"
_FAILURE = re.compile(r"\((ROOT|TOP|S1)?(\(\))?\)")
_ANNOTATED_LABEL = re.compile(r"([^-=]+)[-=](.+)")
_SPMRL_FEATURES = re.compile(r"(.+?)##(.*)##")
# The historical Penn corpora give notes a tag, and write a trace as a word of its phrase.
_NOTE_TAGS = frozenset({"ID", "CODE", "METADATA"})
_HISTORICAL_TRACE = re.compile(r"\*(con|pro|exp|arb|T|ICH)\*(-\d+)?")
_HISTORICAL_NULL = re.compile(r"0|\*(-\d+)?")
_BLOCK_COMMENTS = {"/*": "*/", "/~*": "*~/"}

Lexeme = tuple[int, str]


def read(lines: Iterable[Line], file: str, options: ReadOptions) -> Iterator[Sentence]:
    trees = (each for each in _trees(lines, file) if not _is_only_notes(each[1]))
    return read_each(trees, file, options, _read_tree)


def _is_only_notes(tokens: list[Lexeme]) -> bool:
    """Tell whether a tree of a historical corpus, such as a page number, has no words at all."""
    texts = [text for _, text in tokens[:12]]
    if texts[:2] != ["(", "("] or _NOTE_TAGS.isdisjoint(texts[2:3]):
        return False
    return len(tokens) == len(texts) <= 10 and _NOTE_TAGS.issuperset(texts[2::4])


def _trees(lines: Iterable[Line], file: str) -> Iterator[tuple[int, list[Lexeme]]]:
    """Group lexemes into trees, each with the number of its first line.

    A tree ends with the line that closes it, or at once if it has an outer bracket.
    """
    tokens: list[Lexeme] = []
    depth, closer = 0, None
    for number, line in lines:
        if closer or (not tokens and line.strip() in _BLOCK_COMMENTS):
            closer = None if line.strip() == closer else closer or _BLOCK_COMMENTS[line.strip()]
            continue
        if not tokens and line.lstrip().startswith(("*x*", "#", "%%")):
            continue
        for text in LEXEME.findall(line):
            if text == "(" and depth == 0 and tokens[1:] and tokens[1][1] in {"(", *ROOT_LABELS}:
                yield tokens[0][0], tokens
                tokens = []
            tokens.append((number, text))
            depth += (text == "(") - (text == ")")
        limits.check_parts(len(tokens), file, number)
        if tokens and depth <= 0:
            yield tokens[0][0], tokens
            tokens, depth = [], 0
    if tokens:
        yield tokens[0][0], tokens


def _read_tree(tokens: list[Lexeme], place: Place, options: ReadOptions) -> Sentence:
    if _FAILURE.fullmatch("".join(text for _, text in tokens[:8])):
        if not options.keeps_failures:
            raise place.error("this is a parser's mark for a failed parse, and has no words")
        failure = Node(ROOT_LABEL, [Node("X", word=0)])
        return place.sentence(options.format or "bracket", [Word("(())")], failure)
    root, leaves = _parse(tokens, place, cut_labels=options.format == "bracket")
    words: dict[int, Word] = {}
    for node, (line, form) in _without_notes(root, leaves):
        node.word = len(words)
        if options.format == "discbracket":
            if not (indexed := INDEXED_LEAF.fullmatch(form)):
                raise place.error(f"expected index=word, found {form[:40]!r}", line)
            node.word, form = int(indexed[1]), indexed[2]
            if node.word in words or node.word >= len(leaves):
                raise place.error(f"index {node.word} is used twice or out of range", line)
        # As whole tags, -LRB- and -RRB- are the Penn Treebank's own names.
        tag = node.label if node.label in ("-LRB-", "-RRB-") else unescape(node.label)
        words[node.word] = _word(unescape(form), tag)
    in_order = [words[index] for index in range(len(words))]
    return place.sentence(
        options.format or "bracket",
        in_order,
        root if options.trees else None,
        has_outer_bracket=[text for _, text in tokens[:2]] == ["(", "("],
    )


def _without_notes(root: Node, leaves: list[tuple[Node, Lexeme]]) -> list[tuple[Node, Lexeme]]:
    """Leave out the ids, notes and traces of the historical corpora, which look like words."""
    is_historical = not root.label and any(
        child.label == "ID" and not child.children for child in root.children[1:]
    )

    def is_word(tag: str, form: str) -> bool:
        is_null = _HISTORICAL_NULL.fullmatch(form) and not tag.startswith(("NUM", "CD"))
        is_note = is_historical and (tag in _NOTE_TAGS or is_null)
        return not is_note and not _HISTORICAL_TRACE.fullmatch(form)

    return [(node, lexeme) for node, lexeme in leaves if is_word(node.label, lexeme[1])]


def _word(form: str, tag: str) -> Word:
    """Make a word, whose tag may carry features as in SPMRL's `V##lem=be|t=past##`."""
    if not (annotated := _SPMRL_FEATURES.fullmatch(tag)):
        return tagged_word(form, None, tag, None)
    parts = annotated[2].split("|")
    lemma = next((part.removeprefix("lem=") for part in parts if part.startswith("lem=")), None)
    features = "|".join(part for part in parts if not part.startswith("lem="))
    return tagged_word(form, lemma, annotated[1], features)


def _parse(
    tokens: list[Lexeme], place: Place, *, cut_labels: bool
) -> tuple[Node, list[tuple[Node, Lexeme]]]:
    path = [Node("")]
    leaves: list[tuple[Node, Lexeme]] = []
    texts = ["", *(text for _, text in tokens), ""]
    for (line, text), before, after in zip(tokens, texts, texts[2:], strict=False):
        node = path[-1]
        if text == "(":
            path.append(Node(""))
            node.children.append(path[-1])
        elif len(path) == 1:
            raise place.error(f"{text[:40]!r} stands outside all brackets", line)
        elif text == ")":
            if before == "(" or (not node.children and before == node.label and node.word is None):
                cause = f"({node.label}) holds no word; write a bracket in a word as -LRB- or -RRB-"
                raise place.error(cause, line)
            if node.children and cut_labels:
                _cut_label(node)
            node.label, node.word = unescape(node.label) if node.children else node.label, None
            path.pop()
        elif before == "(":
            node.label = text
        elif node.children or after != ")":
            raise place.error(f"the word {text[:40]!r} has no tag of its own", line)
        else:
            node.word = len(leaves)
            if node.label != _TRACE:
                leaves.append((node, (line, text)))
    if len(path) > 1:
        raise place.error(f"{len(path) - 1} of its brackets are never closed")
    [top, *others] = path[0].children
    has_root = not others and top.children and top.label in ROOT_LABELS
    return top if has_root else path[0], leaves


def _cut_label(phrase: Node) -> None:
    """Cut the function off a label: `NP-SBJ-1` is an NP with the function SBJ."""
    if annotated := _SPMRL_FEATURES.fullmatch(phrase.label):
        phrase.label = annotated[1]
    if parts := _ANNOTATED_LABEL.fullmatch(phrase.label):
        functions = [each for each in re.split("[-=]", parts[2]) if not each.isdigit()]
        phrase.label, phrase.function = parts[1], "-".join(functions) or NO_FUNCTION


def escape(text: str) -> str:
    return without_spaces(text).replace("(", "-LRB-").replace(")", "-RRB-")


def unescape(text: str) -> str:
    return text.replace("-LRB-", "(").replace("-RRB-", ")")


def write_bracket(sentence: Sentence, number: Number) -> str:
    if is_discontinuous(tree_to_write(sentence)):
        cause = "brackets cannot hold crossing branches; use discbracket, or --resolve-crossing"
        raise error_at(sentence, 1, cause)
    warn_of_spaces(sentence)
    return _bracketed(sentence, [escape(word.form) for word in sentence.words], unlabelled_root="")


def penn_brackets(sentence: Sentence) -> str:
    """Return any tree on one line, with crossing branches resolved."""
    shaped = reshaped(sentence, resolve=True)
    return _bracketed(shaped, [escape(word.form) for word in sentence.words], "").strip()


def write_discbracket(sentence: Sentence, number: Number) -> str:
    warn_of_spaces(sentence)
    leaves = [f"{index}={escape(word.form)}" for index, word in enumerate(sentence.words)]
    return _bracketed(sentence, leaves, unlabelled_root=ROOT_LABEL)


def _bracketed(sentence: Sentence, leaves: list[str], unlabelled_root: str) -> str:
    tags = single_tags(sentence.words)
    texts = {word: f"({escape(tags[word])} {leaf})" for word, leaf in enumerate(leaves)}
    tree, shows_functions = (
        tree_to_write(sentence),
        source_of(sentence).is_penn and not unlabelled_root,
    )
    for node, (label, children) in enumerate(tree.phrases, len(leaves)):
        name = escape(label) if label else unlabelled_root
        if shows_functions and tree.functions[node] != NO_FUNCTION:
            name += f"-{escape(tree.functions[node])}"
        texts[node] = f"({name} {' '.join(map(texts.pop, children))})"
    return texts.popitem()[1] + "\n"
