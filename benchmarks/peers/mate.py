"""mate-tools 3.3: the graph parser, and the beam parser with the completion model.

The beam parser runs as it was released, and so also tags. It gets one tag a word to search over.
"""

from pathlib import Path

from measure import CACHE, training_cost

import beamparse
from peers import Entry

_FACTORS = "-1st", "a", "-2nd", "abcd", "-3rd", "ab"
_TAGGER = "-tagger", "train", "-tnumber", 2, "-ti", 3, "-tsize", 1
_PARSERS = {
    "graph": ("is2.parser.Parser",),
    "transition": ("is2.transitionR6j.Parser", "-beam", 40, *_FACTORS, *_TAGGER),
}


def entries(jar: Path, treebank: Path, iterations: int) -> list[Entry]:
    converted = treebank.with_suffix(".conll09")
    beamparse.write(beamparse.read(treebank), converted)

    def entry(kind: str) -> Entry:
        model = CACHE / f"{treebank.name.partition('.')[0]}.mate-{kind}-{iterations}"
        java = "java", "-Xmx6g", "-cp", jar, *_PARSERS[kind], "-cores", 1, "-model", model
        return Entry(
            f"mate, {kind}",
            model,
            training_cost((*java, "-train", converted, "-i", iterations), model),
            lambda source, output: (*java, "-test", source, "-out", output),
            "conll09",
        )

    return list(map(entry, _PARSERS))
