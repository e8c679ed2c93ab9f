"""TIGER-XML."""

import re
from collections.abc import Iterator
from html import escape
from typing import BinaryIO

from beamparse.formats import xml
from beamparse.formats.options import Number, ReadOptions
from beamparse.formats.tree_source import (
    FIRST_PHRASE_NUMBER,
    ROOT_LABELS,
    Place,
    or_no_value,
    read_each,
    tagged_word,
    tree_to_write,
)
from beamparse.trees.constituency import NO_FUNCTION, ROOT_LABEL, Node, bottom_up
from beamparse.trees.sentence import Sentence, error_at, identifier, notes_of, rank_suffix
from beamparse.trees.words import single_tags

HEADER = '<?xml version="1.0" encoding="UTF-8"?>\n<corpus id="corpus">\n<body>\n'
FOOTER = "</body>\n</corpus>\n"

_VIRTUAL_ROOT = "VROOT"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def read(stream: BinaryIO, file: str, options: ReadOptions) -> Iterator[Sentence]:
    return read_each(
        xml.elements(stream, "s", file, options.encoding), file, options, _read_sentence
    )


def _read_sentence(element: xml.Element, place: Place, options: ReadOptions) -> Sentence:
    terminals, words = list(element.descendants("t")), []
    for terminal in terminals:
        if not (form := terminal.first_of("word")):
            raise place.error("a terminal has no word", terminal.line)
        words.append(tagged_word(form, *map(terminal.first_of, ("lemma", "pos", "morph"))))
    root = _tree(terminals, list(element.descendants("nt")), place) if options.trees else None
    return place.sentence("tiger", words, root, element.first_of("id"))


def _tree(terminals: list[xml.Element], phrases: list[xml.Element], place: Place) -> Node:
    nodes = {each: Node("", word=word) for word, each in enumerate(terminals)}
    nodes |= {each: Node(each.first_of("cat") or NO_FUNCTION) for each in phrases}
    by_id: dict[str | None, Node] = {}
    for element, node in nodes.items():
        if by_id.setdefault(element.first_of("id"), node) is not node:
            raise place.error(f"two nodes have the id {element.first_of('id')!r}", element.line)
    attached = set()
    for element, node in nodes.items():
        for edge in element.descendants("edge", "secedge"):
            name, function = edge.first_of("idref"), edge.first_of("label") or NO_FUNCTION
            if name not in by_id:
                raise place.error(f"there is no node {name!r}", edge.line)
            if edge.name == "secedge":
                node.secondary.append((function, by_id[name]))
                continue
            if by_id[name] in attached or node.word is not None:
                raise place.error(f"the edge to {name!r} does not fit a tree", edge.line)
            attached.add(by_id[name])
            by_id[name].function = function
            node.children.append(by_id[name])
    loose = [node for node in nodes.values() if node not in attached]
    root = next((each for each in loose if each.children and each.label in ROOT_LABELS), Node(""))
    root.label = ROOT_LABEL
    root.children += [node for node in loose if node is not root]
    if not set(bottom_up(root)) >= set(nodes.values()):
        raise place.error("its edges form a cycle")
    return root


def write(sentence: Sentence, number: Number) -> str:
    tree, length = tree_to_write(sentence), len(sentence)
    # Ids must be unique in the file, so phrases are numbered past the last word.
    first_phrase = max(FIRST_PHRASE_NUMBER, length + 1)
    numbers = [*range(1, length + 1), *range(first_phrase, first_phrase + len(tree.phrases))]
    name = f"s{number}{rank_suffix(notes_of(sentence))}"
    ids = [f"{name}_{each}" for each in numbers]
    edges: list[list[str]] = [[] for _ in ids]
    for node, phrase in enumerate(tree.phrases, length):
        for child in phrase.children:
            edges[node].append(_element("edge", label=tree.functions[child], idref=ids[child]))
    for child, function, parent in tree.secondary_edges:
        edges[child].append(_element("secedge", label=function, idref=ids[parent]))
    terminals = []
    for node, (word, tag) in enumerate(
        zip(sentence.words, single_tags(sentence.words), strict=True)
    ):
        lemma, pos, morph = map(or_no_value, (word.lemma, tag, word.feats))
        terminals.append(
            _element(
                "t", *edges[node], id=ids[node], word=word.form, lemma=lemma, pos=pos, morph=morph
            )
        )
    labels = [*(phrase.label for phrase in tree.phrases[:-1]), _VIRTUAL_ROOT]
    phrases = [
        _element("nt", *edges[node], id=ids[node], cat=label)
        for node, label in enumerate(labels, length)
    ]
    parts = _element("terminals", *terminals), _element("nonterminals", *phrases)
    text = _element("s", _element("graph", *parts, root=ids[-1]), id=identifier(sentence, number))
    if _NOT_IN_XML.search(text):
        raise error_at(sentence, 1, "it holds a control character, which XML cannot")
    return text + "\n"


def _element(name: str, /, *children: str, **attributes: str) -> str:
    opening = " ".join([name, *(f'{key}="{escape(value)}"' for key, value in attributes.items())])
    if not children:
        return f"<{opening}/>"
    return "\n".join([f"<{opening}>", *children]).replace("\n", "\n  ") + f"\n</{name}>"
