"""Reshaping trees as Kallmeyer & Maier 2013 do (section 6.1). Both work in place."""

import bisect
import itertools
from collections import deque
from collections.abc import Iterator, Sequence

from beamparse.trees.constituency import Node, bottom_up, first_word, word_sets
from beamparse.trees.heads import HeadRules, head_children, is_punctuation_tag

_CLOSERS = {
    "(": ")",
    "[": "]",
    "{": "}",
    '"': '"',
    "'": "'",
    "``": "''",
    "`": "'",
    "-": "-",
    "«": "»",
    "»": "«",
    "“": "”",
    "„": "“",
    "\u2018": "\u2019",
}


def reattach_punctuation(root: Node, forms: Sequence[str]) -> None:
    """Move punctuation from the root into the tree, where it closes gaps and opens none.

    A mark goes to the lowest phrase over both its neighbours; a pair of marks goes together to
    the lowest phrase over what it encloses, if there is one that can take both.
    """
    marks = {
        node.word: node
        for node in root.children
        if node.word is not None
        and (is_punctuation_tag(node.label) or not any(map(str.isalnum, forms[node.word])))
    }
    anchors = [word for word in range(len(forms)) if word not in marks]
    if not marks or not anchors:
        return
    phrases = {node: words for node, words in word_sets(root).items() if node.word is None}

    def lowest_over(words: Sequence[int]) -> Node:
        wanted = sum(1 << word for word in words)
        return next(node for node, below in phrases.items() if below & wanted == wanted)

    places = {}
    for word in marks:
        after = bisect.bisect(anchors, word)
        is_inside = 0 < after < len(anchors)
        places[word] = lowest_over(anchors[after - 1 : after + 1]) if is_inside else root
    for pair in _pairs(sorted(marks), forms):
        if enclosed := [word for word in anchors if pair[0] < word < pair[1]]:
            phrase = lowest_over(enclosed)
            if all(_can_take(phrase, word, places, phrases) for word in pair):
                places |= dict.fromkeys(pair, phrase)
    root.children = [node for node in root.children if node.word not in marks]
    for word, node in marks.items():
        places[word].children.append(node)
    _sort_children(root)


def _can_take(phrase: Node, mark: int, places: dict[int, Node], below: dict[Node, int]) -> bool:
    """Tell whether a phrase is no higher than the mark's place, and no other mark is between."""
    if below[phrase] & ~below[places[mark]]:
        return False
    step = 1 if first_word(below[phrase]) > mark else -1
    between = itertools.takewhile(places.__contains__, itertools.count(mark + step, step))
    return phrase is places[mark] or all(
        not below[places[each]] & ~below[phrase] for each in between
    )


def _pairs(marks: Sequence[int], forms: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Yield the pairs of opening and closing marks, inner pairs first."""
    unclosed: list[int] = []
    for word in marks:
        openers = [each for each in unclosed if _CLOSERS[forms[each]] == forms[word]]
        if openers:
            del unclosed[unclosed.index(openers[-1]) :]
            yield openers[-1], word
        elif forms[word] in _CLOSERS:
            unclosed.append(word)


def resolve_crossing_branches(root: Node, rules: HeadRules | None = None) -> None:
    """Keep in each phrase the unbroken stretch around its head, and raise the rest."""
    spans = {it: (it.word, it.word + 1) for it in bottom_up(root) if it.word is not None}
    # The raised nodes of each phrase, by their first word, and by minus the end of their last.
    raised: dict[Node, dict[int, Node]] = {}
    for phrase, head in head_children(root, rules).items():
        # The largest table is kept and the others join it, so that no node is copied often.
        *smaller, waiting = sorted((raised.pop(it, {}) for it in phrase.children), key=len)
        for table in smaller:
            waiting |= table
        for child in phrase.children:
            if child is not head:
                waiting[spans[child][0]] = waiting[-spans[child][1]] = child
        (start, end), kept = spans[head], deque([head])
        while start and -start in waiting:
            kept.appendleft(waiting.pop(-start))
            del waiting[start := spans[kept[0]][0]]
        while end in waiting:
            kept.append(waiting.pop(end))
            del waiting[-(end := spans[kept[-1]][1])]
        phrase.children, spans[phrase], raised[phrase] = list(kept), (start, end), waiting


def _sort_children(root: Node) -> None:
    words = word_sets(root)
    for node in bottom_up(root):
        node.children.sort(key=lambda child: first_word(words[child]))
