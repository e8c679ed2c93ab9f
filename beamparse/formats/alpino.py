"""Alpino XML: one sentence a file, or several under a common element."""

from collections.abc import Iterator
from typing import BinaryIO

from beamparse.formats import xml
from beamparse.formats.options import ReadOptions
from beamparse.formats.tree_source import Place, read_each, tagged_word
from beamparse.trees.constituency import NO_FUNCTION, ROOT_LABEL, Node
from beamparse.trees.sentence import Sentence


def read(stream: BinaryIO, file: str, options: ReadOptions) -> Iterator[Sentence]:
    trees = xml.elements(stream, "alpino_ds", file, options.encoding)
    return read_each(trees, file, options, _read_sentence)


def _read_sentence(document: xml.Element, place: Place, options: ReadOptions) -> Sentence:
    elements = list(document.descendants("node"))
    terminals = {}
    for element in elements:
        if form := element.first_of("word"):
            begin = element.first_of("begin") or ""
            if not begin.isdecimal() or len(begin) > 9 or int(begin) in terminals:
                raise place.error(f"the word {form[:40]!r} has no `begin` of its own", element.line)
            terminals[int(begin)] = element
    in_order = [terminals[begin] for begin in sorted(terminals)]
    words = [
        tagged_word(
            each.attributes["word"],
            each.first_of("lemma", "root"),
            each.first_of("pt", "pos"),
            each.first_of("postag"),
        )
        for each in in_order
    ]
    root = _tree(elements, in_order, place) if options.trees and words else None
    return place.sentence("alpino", words, root)


def _tree(elements: list[xml.Element], terminals: list[xml.Element], place: Place) -> Node:
    nodes = {each: Node("", word=word) for word, each in enumerate(terminals)}
    for element in elements:
        # Capitals, as in the treebank's export files.
        if element not in nodes and element.children:
            nodes[element] = Node((element.first_of("cat") or NO_FUNCTION).upper())
    indexed = {element.first_of("index"): node for element, node in nodes.items()}
    root = Node(ROOT_LABEL)
    attached = set()
    for element in elements:
        for child in element.children:
            function, index = child.first_of("rel") or NO_FUNCTION, child.first_of("index")
            if child in nodes:
                if nodes[element].word is not None:
                    raise place.error("a word has nodes under it", child.line)
                nodes[child].function = function
                nodes[element].children.append(nodes[child])
                attached.add(child)
            elif child.name == "node" and index is not None:
                if index not in indexed:
                    raise place.error(f"no phrase or word has the index {index}", child.line)
                indexed[index].secondary.append((function, nodes[element]))
    for element, node in nodes.items():
        if element not in attached:
            root.children += node.children if node.label == "TOP" else [node]
    return root
