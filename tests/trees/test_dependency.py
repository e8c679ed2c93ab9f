import itertools

import pytest
from hypothesis import given

from beamparse import DependencyTree, InputError, Sentence, Word
from beamparse.trees.dependency import find_fault, non_projective_arcs, projective_order
from beamparse.trees.words import is_punctuation, morphology
from tests.support import is_tree, trees


def unlabelled(heads):
    return DependencyTree(heads, ["dep"] * len(heads))


def test_a_fault_is_found_in_exactly_the_non_trees():
    for heads in itertools.product(range(-1, 6), repeat=4):
        assert (find_fault(unlabelled(heads)) is None) == is_tree(heads), heads


def test_a_partial_tree_may_lack_heads_but_not_have_cycles():
    assert find_fault(unlabelled([-1, 1, 0]), partial=True) is None
    assert "cycle" in find_fault(unlabelled([-1, 3, 2]), partial=True).cause


def test_projective_order_of_an_extraposed_phrase():
    # A letter arrived yesterday about bridges
    assert projective_order(unlabelled([2, 3, 0, 3, 6, 2])) == [0, 1, 2, 5, 6, 3, 4]


@given(trees())
def test_non_projective_arcs_follow_the_definition(tree):
    def dominates(head, word):
        return word == head or (word != 0 and dominates(head, tree.heads[word - 1]))

    assert non_projective_arcs(tree) == [
        any(not dominates(head, other) for other in range(min(head, word) + 1, max(head, word)))
        for word, head in enumerate(tree.heads, 1)
    ]


def test_a_deep_tree_hits_no_recursion_limit():
    chain = unlabelled(range(5000))
    assert find_fault(chain) is None
    assert not any(non_projective_arcs(chain))


def test_a_sentence_takes_bare_forms_but_no_single_string():
    assert Sentence(["a", Word("b")]).words == (Word("a"), Word("b"))
    with pytest.raises(InputError, match="not of one string"):
        Sentence("a b")


def test_parts_of_a_sentence_must_fit():
    with pytest.raises(InputError, match="2 heads but 1 labels"):
        DependencyTree([0, 1], ["root"])
    with pytest.raises(InputError, match="does not fit"):
        Sentence([Word("a")], unlabelled([0, 1]))
    with pytest.raises(InputError, match="at least one word"):
        Sentence([])


def test_morphology_in_any_notation():
    assert morphology("Case=Nom|Number=Sing") == {"Case": "Nom", "Number": "Sing"}
    assert morphology("case=nom") == {"Case": "nom"}
    assert morphology("3|Nom|Sg|*") == {"Person": "3", "Case": "Nom", "Number": "Sg", "3": "*"}
    assert morphology("N(soort,ev)") == {"0": "N", "1": "soort", "Number": "ev"}
    assert morphology("N Nom") == {"0": "N", "Case": "Nom"}
    assert morphology("_") == {}


def test_punctuation_is_by_unicode_category():
    assert all(map(is_punctuation, ["...", "«", "_", "%"]))
    assert not any(map(is_punctuation, ["``", "$", "a."]))
