import itertools
import math

import numpy as np
import pytest
from hypothesis import given

from beamparse import DependencyTree, Sentence, Word
from beamparse.parsers.transition.spec import SYSTEMS
from tests.parsers.transition import reference
from tests.parsers.transition.reference import LEFT_ARC, REDUCE, RIGHT_ARC, SHIFT, SWAP, Reference
from tests.support import TREEBANKS, all_heads, sentence_for, trees

each_system = pytest.mark.parametrize("system", SYSTEMS)


def unlabelled(heads):
    return DependencyTree(heads, "a" * len(heads))


def bare_model(sentences, system, **settings):
    return Reference(sentences, system=system, templates="lean", factors=[], **settings)


def assert_rebuilt(sentences, system):
    """The oracle's moves are legal for the kernel, and lead it to the same tree."""
    model = bare_model(sentences, system)
    beam, names = model.beam(), model.spec.labels.names
    for sentence in sentences:
        tree = sentence.dependencies
        reached = beam.follow(model.encode(sentence), model.compiled.derivation(tree))
        assert reached, tree
        assert DependencyTree(reached.heads, [names[label] for label in reached.labels]) == tree


@each_system
def test_the_oracle_rebuilds_every_tree_of_a_few_words(system, thorough):
    lengths = range(1, 7 if thorough else 6)
    every = [sentence_for(unlabelled(heads)) for n in lengths for heads in all_heads(n)]
    assert len(every) == sum((n + 1) ** (n - 1) for n in lengths)
    assert_rebuilt(every, system)
    assert_rebuilt([each for each in every if each.dependencies.heads.count(0) == 1], system)


@given(tree=trees(max_size=16))
@each_system
def test_the_oracle_rebuilds_larger_labelled_trees(system, tree):
    assert_rebuilt([sentence_for(tree)], system)


@pytest.mark.parametrize("treebank", TREEBANKS)
def test_the_oracle_rebuilds_every_training_tree(real_trees, treebank):
    sentences = real_trees(f"{treebank}-train.conllu")
    for system in SYSTEMS:
        assert_rebuilt(
            [Sentence([Word("w", upos="X")] * len(s), s.dependencies) for s in sentences], system
        )


@each_system
def test_the_oracle_is_lazy(system):
    def swaps(heads):
        return [kind for kind, _ in SYSTEMS[system][1](unlabelled(heads))].count(SWAP)

    assert swaps([2, 3, 0, 5, 3]) == 0
    # A letter arrived about the old bridge: the whole phrase moves, not each of its words.
    assert swaps([2, 3, 0, 7, 7, 7, 2]) == 1


@pytest.mark.parametrize("single_root", [True, False])
@each_system
def test_legal_moves_are_exactly_those_that_can_end_in_a_tree(system, single_root, thorough):
    model = bare_model([sentence_for(unlabelled([0, int(single_root)]))], system)
    beam = model.beam()
    for length in range(1, 5):
        words = model.encode(sentence_for(unlabelled([0] * length)))
        prefixes = {
            final.moves[:end]
            for final in reference.derivations(system, reference.initial(length), 1)
            if not single_root or len(reference.children(final.arcs, 0)) == 1
            for end in range(len(final.moves) + 1)
        }
        moves = [(SHIFT, -1), (LEFT_ARC, 0), (RIGHT_ARC, 0), (REDUCE, -1), (SWAP, -1)]
        sample = sorted(prefixes)[:: 1 if thorough or length < 4 else 7]
        for prefix, move in itertools.product(sample, moves):
            path = (*prefix, move)
            is_legal = beam.follow(words, np.array(path, np.intc)) is not None
            if is_legal or path not in prefixes:
                assert is_legal == (path in prefixes), path
            else:
                # With one root, arc-standard attaches it last, which loses no tree.
                assert (system, single_root) == ("arc-standard", True), path


@pytest.mark.parametrize("single_root", [True, False])
@each_system
def test_an_unbounded_beam_holds_every_tree(system, single_root):
    training = [sentence_for(unlabelled([0, int(single_root)]))]
    model = bare_model(training, system, beam=100_000, margin=math.inf)
    found = model.beam().search(model.encode(sentence_for(unlabelled([0] * 4))))
    expected = {heads for heads in all_heads(4) if not single_root or heads.count(0) == 1}
    assert {hypothesis.heads for hypothesis in found} == expected
