"""Learn the guesses of the enhancer from a treebank's own DEPS: `make guesses`."""

import json
import sys
from collections import Counter, defaultdict
from pathlib import Path

import beamparse
from beamparse.trees.enhanced import Columns, Graph, Question
from beamparse.trees.sentence import Sentence, edges_of

HEADER = """\
# Where the rules of enhanced dependencies leave a choice, the longest key that fits decides.
# An empty answer adds no edge. docs/enhanced.md explains the keys.
# `make guesses` learns this file from UD_English-EWT, which is under CC BY-SA 4.0, and was made by
# Silveira, Dozat, Schuster, Schneider and others.
"""
# A longer key must be right this much more often than the shorter one would be.
LEAST_GAIN = 3


def count(sentence: Sentence, counts: dict[Question, Counter[str]]) -> None:
    tree, edges = sentence.dependencies, edges_of(sentence)
    if not tree or not edges:
        return

    def truth(question: Question, word: int, head: int) -> str:
        label = dict(edges[word - 1]).get(head, "")
        label = label if question[0] == "gap" else label and "yes"
        for length in range(1, len(question) + 1):
            counts[question[:length]][label] += 1
        return label

    forms, lemmas, upos, _, feats = (["", *it] for it in zip(*sentence.words, strict=True))
    Graph(Columns(forms, lemmas, upos, feats, [0, *tree.heads], ["", *tree.labels]), truth)


def main(treebank: str, output: str) -> None:
    counts, answers = defaultdict[Question, Counter[str]](Counter), dict[Question, str]()
    for sentence in beamparse.read(treebank):
        count(sentence, counts)
    for question in sorted(counts, key=len):
        shorter = (question[:length] for length in range(len(question), 0, -1))
        usual = next((answers[it] for it in shorter if it in answers), "")
        [(best, times)] = counts[question].most_common(1)
        if times - counts[question][usual] >= LEAST_GAIN:
            answers[question] = best
    lines = (f'{json.dumps(" ".join(it))} = "{answers[it]}"\n' for it in sorted(answers))
    Path(output).write_text(HEADER + "".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
