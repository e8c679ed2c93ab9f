"""Sentence F1 on text that has lost its punctuation and capitals."""

import argparse
import itertools
from collections.abc import Iterable
from pathlib import Path

from measure import print_header, print_row

import beamparse
from beamparse.formats.tokens import tokens_of


def spans(sentences: Iterable[str]) -> set[tuple[int, int]]:
    sizes = (len("".join(each.split())) for each in sentences)
    return set(itertools.pairwise(itertools.accumulate(sizes, initial=0)))


def row(name: str, treebank: Path) -> list[object]:
    spoken = (
        [it.form.lower().strip(".") for it in tokens_of(each) if any(map(str.isalnum, it.form))]
        for each in beamparse.read(treebank)
    )
    gold = [" ".join(tokens) for tokens in spoken if tokens]
    found = [parse.text for parse in beamparse.load(name).parse_text(" ".join(gold))]
    right = len(spans(gold) & spans(found))
    return [name, len(gold), len(found), 200 * right / (len(gold) + len(found))]


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("treebank", type=Path)
    command.add_argument("models", nargs="+")
    given = command.parse_args()
    print_header(["model", "sentences", "found", "F1"])
    for each in given.models:
        print_row(row(each, given.treebank))
