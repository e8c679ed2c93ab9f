"""What to draw, for any medium: arcs or phrases over the words, stacked so that none overlap."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from beamparse.trees.constituency import NO_FUNCTION
from beamparse.trees.conversion import constituency_view, dependency_view
from beamparse.trees.dependency import NO_HEAD, ROOT
from beamparse.trees.sentence import Sentence, edges_of
from beamparse.trees.words import EMPTY, any_tag

View = Literal["arcs", "phrases"]
Mark = Literal["", "wrong", "missed", "enhanced"]


class Link(NamedTuple):
    """An arc. Words count from 0, and the root's arc has no head."""

    word: int
    head: int | None
    label: str
    level: int
    mark: Mark


class Branch(NamedTuple):
    """A phrase. It stands at `place`, over one of its children."""

    label: str
    place: int
    level: int
    children: list[tuple[int, int, str]]
    """The place, level and function of each child, in order. A word has level 0."""
    mark: Mark


class Figure(NamedTuple):
    forms: list[str]
    tags: list[str]
    links: list[Link]
    branches: list[Branch]
    missed: list[str]
    """Gold phrases that the tree lacks."""

    @property
    def height(self) -> int:
        return max([0, *(each.level for each in self.links), *(it.level for it in self.branches)])


def figure_of(sentence: Sentence, gold: Sentence | None = None, view: View | None = None) -> Figure:
    """Lay out the sentence's own kind of tree, unless `view` asks for the other."""
    forms = [printable(word.form) for word in sentence.words]
    given = map(any_tag, sentence.words)
    tags = ["" if tag == EMPTY else printable(tag) for tag in given]
    if not (sentence.dependencies or sentence.constituents):
        return Figure(forms, tags, [], [], [])
    if (view or ("phrases" if sentence.constituents else "arcs")) == "arcs":
        return Figure(forms, tags, _links(sentence, gold), [], [])
    return Figure(forms, tags, [], *_branches(sentence, gold, forms))


def printable(text: str) -> str:
    """Replace control characters, which could steer a terminal, turn a line or spoil XML."""
    return "".join("\ufffd" if _is_control(each) else each for each in text)


def _is_control(character: str) -> bool:
    is_steering = unicodedata.bidirectional(character)[-1:] in ("E", "O", "F", "I")
    return (
        is_steering
        or unicodedata.category(character) in ("Cc", "Cs")
        or character in "\ufffe\uffff"
    )


def width_of(text: str) -> int:
    """Measure the text in the cells of a fixed-width font."""
    visible = (each for each in text if unicodedata.category(each) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in visible)


def is_right_to_left(forms: Sequence[str]) -> bool:
    kinds = Counter(unicodedata.bidirectional(each) for form in forms for each in form)
    return kinds["R"] + kinds["AL"] > kinds["L"]


def stack(heights: list[int], first: int, last: int) -> int:
    """Take the lowest level that is free over these places, and return it."""
    level = max(heights[first : last + 1]) + 1
    heights[first : last + 1] = [level] * (last + 1 - first)
    return level


def _arcs(sentence: Sentence) -> list[tuple[int, int, str]]:
    tree = dependency_view(sentence)
    arcs = enumerate(zip(tree.heads, tree.labels, strict=True), 1)
    return [(word, head, label) for word, (head, label) in arcs if head != NO_HEAD]


def _links(sentence: Sentence, gold: Sentence | None) -> list[Link]:
    ours = _arcs(sentence)
    theirs = _arcs(gold) if gold else ours
    marks: dict[tuple[int, int, str], Mark] = dict.fromkeys(ours, "wrong")
    marks |= {arc: "" if arc in marks else "missed" for arc in theirs}
    for word, edges in enumerate(() if gold else edges_of(sentence), 1):
        basic = dependency_view(sentence).heads[word - 1]
        marks |= {(word, *edge): "enhanced" for edge in edges if edge[0] not in (basic, word)}
    links, gaps = [], [0] * len(sentence)
    for word, head, label in sorted(marks, key=lambda arc: (arc[1] == ROOT, abs(arc[0] - arc[1]))):
        if head == ROOT:
            level = stack(gaps, 0, len(gaps) - 1)
        else:
            level = stack(gaps, min(word, head) - 1, max(word, head) - 2)
        parent = None if head == ROOT else head - 1
        links.append(Link(word - 1, parent, printable(label), level, marks[word, head, label]))
    return links


def _branches(
    sentence: Sentence, gold: Sentence | None, forms: Sequence[str]
) -> tuple[list[Branch], list[str]]:
    tree = constituency_view(sentence)
    unmatched = Counter(constituency_view(gold).brackets()[:-1]) if gold else Counter()
    brackets = tree.brackets() if gold else []
    places, levels, heights = list(range(len(tree))), [0] * len(tree), [0] * len(tree)
    branches = []
    for number, (label, nodes) in enumerate(tree.phrases):
        functions = (
            "" if tree.functions[it] == NO_FUNCTION else tree.functions[it] for it in nodes
        )
        children = sorted(
            (places[node], levels[node], printable(function))
            for node, function in zip(nodes, functions, strict=True)
        )
        places.append(children[(len(children) - 1) // 2][0])
        levels.append(stack(heights, children[0][0], children[-1][0]))
        is_wrong = False
        if number < len(brackets) - 1:
            is_wrong = unmatched[brackets[number]] <= 0
            unmatched[brackets[number]] -= 1
        mark: Mark = "wrong" if is_wrong else ""
        branches.append(Branch(printable(label) or "ROOT", places[-1], levels[-1], children, mark))
    missed = [
        f"{printable(label)}: {_quoted(words, forms)}" for label, words in unmatched.elements()
    ]
    return branches, missed


def _quoted(words: Sequence[int], forms: Sequence[str]) -> str:
    """Quote a phrase's words, with `…` for a gap and `[…]` for the middle of a long one."""
    parts = [
        f"… {forms[word]}" if word - before > 1 else forms[word]
        for before, word in zip([words[0], *words], words, strict=False)
    ]
    return " ".join(parts if len(parts) <= 8 else [*parts[:4], "[…]", *parts[-3:]])


def shown_cell(cell: object) -> str:
    return f"{cell:.2f}" if isinstance(cell, float) else "-" if cell is None else str(cell)
