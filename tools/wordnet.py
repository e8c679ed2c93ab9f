"""Write the English dictionary of lemmas from WordNet 3.0's files.

Usage: python tools/wordnet.py FOLDER OUTPUT

A line has a word, its class, and then how often WordNet's corpus has it as a lemma, or else the
lemmas that it is an irregular form of. Adverbs count as adjectives. The lines are sorted, so that
a word is found without reading them all.
"""

import gzip
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

CLASSES = {"noun": "n", "verb": "v", "adj": "a", "adv": "a"}
CLASS_OF_SENSE = dict(zip("12345", "nvaaa", strict=True))
WORD = re.compile("[a-z]+(-[a-z]+)*")


def rows(path: Path) -> Iterator[list[str]]:
    """The licence stands in lines that begin with a space."""
    return (line.split() for line in path.read_text().splitlines() if not line.startswith(" "))


def lines(folder: Path) -> set[str]:
    counts = Counter[tuple[str, str]]()
    for key, _, count in rows(folder / "cntlist.rev"):
        word, _, sense = key.partition("%")
        counts[word, CLASS_OF_SENSE[sense[0]]] += int(count)
    found = set()
    for name, kind in CLASSES.items():
        words = {row[0] for row in rows(folder / f"index.{name}") if WORD.fullmatch(row[0])}
        found |= {f"{word} {kind} {counts[word, kind]}" for word in words}
        for form, *lemmas in rows(folder / f"{name}.exc"):
            # As a comparative, `deeper` is listed with `deeply`, though treebanks say `deep`.
            if WORD.fullmatch(form) and not (name == "adv" and lemmas[0] == f"{form[:-2]}ly"):
                found |= {f"{form} {kind} {lemma}" for lemma in lemmas if WORD.fullmatch(lemma)}
    return found


if __name__ == "__main__":
    text = "\n".join(sorted(lines(Path(sys.argv[1]))))
    Path(sys.argv[2]).write_bytes(gzip.compress(text.encode(), mtime=0))
