import math
import re

import pytest

from beamparse.parsers.pitag.itag import decompose, derive
from tests.parsers.pitag.paper import GRAMMAR, WORDS, parser_for
from tests.support import inner, inner_stream

SUBJECT = "(s (np (prp I))"
A_DIME = "(np (dt a) (nn dime))"
ON_VP = f"{SUBJECT} (vp (vp (vb found) {A_DIME}) (pp (in in) {{}})))"
ON_NP = f"{SUBJECT} (vp (vb found) (np {A_DIME} (pp (in in) {{}}))))"
TABLE_1 = {
    2: f"{SUBJECT} vp)",
    3: f"{SUBJECT} (vp (vb found) np))",
    4: f"{SUBJECT} (vp (vb found) np adjp))",
    5: f"{SUBJECT} (vp (vb found)))",
    6: f"{SUBJECT} (vp (vb found) (np (dt a) nn)))",
    7: f"{SUBJECT} (vp (vb found) (np (dt a) jj nn)))",
    8: f"{SUBJECT} (vp (vb found) (np (dt a) nn) adjp))",
    9: f"{SUBJECT} (vp (vb found) (np (dt a) jj nn) adjp))",
    10: f"{SUBJECT} (vp (vb found) {A_DIME}))",
    11: f"{SUBJECT} (vp (vb found) {A_DIME} adjp))",
    12: ON_VP.format("np"),
    13: ON_NP.format("np"),
    14: ON_VP.format("(np (dt the) nn)"),
    15: ON_VP.format("(np (dt the) jj nn)"),
    16: ON_NP.format("(np (dt the) nn)"),
    17: ON_NP.format("(np (dt the) jj nn)"),
    18: ON_VP.format("(np (dt the) (nn wood))"),
    19: ON_NP.format("(np (dt the) (nn wood))"),
}
NUMBER_OF = {text: number for number, text in TABLE_1.items()}
NIL_OF_SUBJECT = 0.7  # The paper's figures leave it out.


def number(brackets):
    """The words are their own tags here, which the table does not show."""
    return NUMBER_OF.get(re.sub(r"\((\w+) \1\)\)", r"\1)", brackets))


def beams():
    """After each word, the probability of each tree by its number, or under None."""
    stream = parser_for(GRAMMAR).stream()
    for length, word in enumerate(WORDS, 1):
        stream.feed(word)
        lattice = inner_stream(stream)._lattice
        yield {
            number(inner_stream(stream)._brackets(lattice.steps(length, each), WORDS)): math.exp(
                score
            )
            for each, score in enumerate(lattice._last("best"))
        }


def test_the_trees_of_table_1():
    found = list(beams())
    # The table omits the adjunction to the object of #11, which can never be completed.
    assert [sorted(filter(None, each)) for each in found] == [
        [2],
        [3, 4, 5],
        [6, 7, 8, 9],
        [10, 11],
        [12, 13],
        [14, 15, 16, 17],
        [18, 19],
    ]
    assert [found[2][each] / NIL_OF_SUBJECT for each in (6, 7, 8, 9)] == pytest.approx(
        [0.21, 0.14, 0.03, 0.02]
    )
    assert found[4][12] / NIL_OF_SUBJECT == pytest.approx(0.05145)


def outputs(threshold):
    stream = parser_for(GRAMMAR).stream(threshold)
    updates = [stream.feed(word) for word in WORDS]
    assert not any(update.withdrawn for update in updates)
    return [
        [(number(each.brackets), round(each.validity, 3)) for each in update.new]
        for update in updates
    ], stream


def test_the_validities_of_section_4_2():
    assert outputs(0.5)[0][1] == [(3, 0.7)]
    assert outputs(0.8)[0][1:3] == [[], [(3, 0.875)]]


def test_the_outputs_of_table_3():
    found, stream = outputs(0.8)
    assert [[tree for tree, _ in each] for each in found[:4]] == [[2], [], [3], [10]]
    # #13 leaves the VP open to adjunction, and so does not pay P(nil) for it yet: see docs/.
    assert found[4:] == [[], [], []]
    assert outputs(0.55)[0][4] == [(12, round(0.05145 / (0.05145 + 0.0315 + 0.0045), 3))]
    assert stream.close().score == pytest.approx(math.log(0.05145 * 0.3 * 0.5 * 0.7 * 0.7 * 0.3))


def test_section_2_2_extracts_the_trees_of_18():
    parser = parser_for(GRAMMAR)
    lattice = inner(parser).search.lattice()
    for word in WORDS:
        lattice.read(inner(parser).search.choices(word))
    _, steps = next(lattice.derivations())
    assert list(decompose(derive("s", steps, GRAMMAR.sites), GRAMMAR.sites)) == steps
    assert [step.tree.auxiliary for step in steps] == [False] * 4 + [True] + [False] * 2
    assert number(inner_stream(parser.stream())._brackets(steps, WORDS)) == 18
