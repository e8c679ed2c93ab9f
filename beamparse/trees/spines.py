"""Constituency trees as head-ordered dependencies (Fernández-González & Martins 2015).

A word's spine is the phrases that it heads. A dependent's label names the phrase that it joins,
and that phrase's place on the spine: `NP#1`, `S#2`. This gives the tree's skeleton, which has no
unary phrases and no functions. A classifier labels its nodes with those.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from beamparse.trees.constituency import Node, bottom_up
from beamparse.trees.dependency import ROOT, ROOT_RELATION, DependencyTree, dependents
from beamparse.trees.heads import HeadRules, head_children, head_words

SpineNode = tuple[int, int]
"""A node of the skeleton: its head word, from 0, and its place on the spine; 0 for the word."""


class NodeLabels(NamedTuple):
    function: str
    above: tuple[tuple[str, str], ...] = ()
    """The label and function of each unary phrase, from the lowest."""


class Skeleton(NamedTuple):
    top: Node
    spine_nodes: dict[Node, SpineNode]


def encode(
    root: Node, rules: HeadRules | None
) -> tuple[DependencyTree, dict[SpineNode, NodeLabels]]:
    heads = head_children(root, rules)
    word_of = {node: word.word or 0 for node, word in head_words(heads).items()}
    arcs = {word_of[root]: (ROOT, ROOT_RELATION)}
    places: defaultdict[int, int] = defaultdict(int)
    node_labels: dict[SpineNode, NodeLabels] = {}
    for node in bottom_up(root):
        word = word_of[node]
        if len(node.children) == 1:
            function, above = node_labels[word, places[word]]
            node_labels[word, places[word]] = NodeLabels(
                function, (*above, (node.label, node.function))
            )
            continue
        places[word] += bool(node.children)
        node_labels[word, places[word]] = NodeLabels(node.function)
        for child in node.children:
            if child is not heads[node]:
                arcs[word_of[child]] = word + 1, f"{node.label}#{places[word]}"
    return DependencyTree(*zip(*map(arcs.__getitem__, range(len(arcs))), strict=True)), node_labels


def skeleton_of(tree: DependencyTree, tags: Sequence[str], *, nested: bool = False) -> Skeleton:
    """Decode labelled arcs. Where dependents disagree on a phrase, the nearest names it.

    With `nested`, no dependent joins later than one further out, as phrases without gaps require.
    """
    children = dependents(tree)
    top_down = list(children[ROOT])
    for word in top_down:
        top_down += children[word]
    tops: dict[int, Node] = {}
    spine_nodes: dict[Node, SpineNode] = {}
    for word in reversed(top_down):
        node = Node(tags[word - 1], word=word - 1)
        spine_nodes[node] = word - 1, 0
        steps = _steps(word, children[word], tree.labels, nested)
        for place, (_, step) in enumerate(itertools.groupby(steps, lambda each: each[0]), 1):
            members = [each for *_, each in step]
            label = tree.labels[members[0] - 1].rsplit("#", 1)[0]
            tops[word] = node
            node = Node(label, [tops[each] for each in sorted([word, *members])])
            spine_nodes[node] = word - 1, place
        tops[word] = node
    if len(children[ROOT]) > 1:
        raise ValueError("head-ordered dependencies have one root")
    return Skeleton(tops[children[ROOT][0]], spine_nodes)


def _steps(
    head: int, words: Sequence[int], labels: Sequence[str], nested: bool
) -> list[tuple[int, int, int]]:
    """List each dependent as its place on the spine, its distance and its number, sorted."""
    steps = []
    for side in [each for each in words if each < head], [it for it in words[::-1] if it > head]:
        numbers = (labels[word - 1].rpartition("#")[2] for word in side)
        places = [int(number) if number.isdecimal() else 1 for number in numbers]
        places = list(itertools.accumulate(places, min)) if nested else places
        steps += [(place, abs(word - head), word) for place, word in zip(places, side, strict=True)]
    return sorted(steps)


def with_node_labels(skeleton: Skeleton, node_labels: Mapping[SpineNode, NodeLabels]) -> Node:
    """Add unary chains and functions to the skeleton's own nodes, and return the top one."""
    tops: dict[Node, Node] = {}
    for node in bottom_up(skeleton.top):
        node.children = [tops[child] for child in node.children]
        node.function, above = node_labels[skeleton.spine_nodes[node]]
        tops[node] = node
        for label, function in above:
            tops[node] = Node(label, [tops[node]], function)
    return tops[skeleton.top]
