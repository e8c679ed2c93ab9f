import itertools

from hypothesis import example, given
from hypothesis import strategies as st

from beamparse.linear.words import SHAPE_LETTERS, shape


def kind_of(letter):
    tests = {"9": str.isdigit, "X": str.isupper, "x": str.isalpha}
    return next((kind for kind, test in tests.items() if test(letter)), letter)


@given(st.text(st.characters() | st.characters(max_codepoint=127), max_size=30))
@example("\ufeff\ud800É²ß\0-A1")
def test_a_shape_has_one_mark_for_each_run_of_a_kind(form):
    runs = itertools.groupby(map(kind_of, form[:SHAPE_LETTERS]))
    assert shape(form) == "".join(kind for kind, _ in runs)
