"""The chain kernel against enumeration. A path's score comes from its counted features."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamparse import Word
from beamparse.linear.chain import Chain
from beamparse.linear.encoding import hasher_for, hashing_of
from beamparse.linear.labeller import Hyperparameters, choices_of
from beamparse.linear.learner import zero_weights

PARTS = [(0, 3), (1, 3), (2,), (1, 4, 5)]
RECIPE = Hyperparameters(
    templates=("w.form", "w-1.form w+1.suffix1"),
    history=("label1", "main1 fine2", "label1 label2 w.form"),
    epochs=1,
    budget=1,
    cost=0,
    dropout=0,
    weights_per_item=1,
)


def random_weights(seed):
    weights = zero_weights(12, 8)
    weights.values[:] = np.random.default_rng(seed).normal(size=len(weights.values))
    weights.known[:] = 255
    return weights


@given(
    st.lists(
        st.tuples(st.sampled_from(["a", "ab", "c"]), st.sets(st.integers(0, 3), min_size=1)),
        min_size=1,
        max_size=4,
    ),
    st.integers(0, 99),
)
def test_a_wide_search_finds_the_best_of_all_paths(items, seed):
    attributes, weights = [], random_weights(seed)
    chain = Chain(*RECIPE.compile(Word, attributes, hashing_of()), weights, PARTS, 16, 4, 0, 0)
    words = hasher_for(Word, attributes, hashing_of()).encode(Word(form) for form, _ in items)
    choices = [choices_of(labels) for _, labels in items]
    best = chain.best([words], choices)
    assert all(label in labels for label, (_, labels) in zip(best, items, strict=True))
    assert chain.violation(words, choices, best, 0) is None
    for path in itertools.product(*(labels for _, labels in items)):
        if list(path) != best:
            difference, errors = chain.violation(words, choices, path, 0)
            assert errors == sum(map(int.__ne__, path, best))
            assert difference.dot(weights.values) < 1e-4


@given(st.integers(1, 4), st.integers(0, 99))
def test_priors_and_margins_agree_with_the_counted_features(length, seed):
    attributes, weights = [], random_weights(seed)
    chain = Chain(*RECIPE.compile(Word, attributes, hashing_of()), weights, PARTS, 16, 4, 0, 0)
    words = hasher_for(Word, attributes, hashing_of()).encode(Word(f"w{n}") for n in range(length))

    def lead(path, rival):
        found = chain.violation(words, [choices_of([each]) for each in rival], path, 0)
        return found[0].dot(weights.values) if found else 0

    priors = np.random.default_rng(seed).normal(0, 3, (length, 4)).astype(np.float32)
    paths = itertools.product(range(4), repeat=length)
    best = max(paths, key=lambda path: lead(path, [0] * length) + priors[range(length), path].sum())
    assert chain.best([words], [choices_of(range(4))] * length, priors) == list(best)
    margin = lead([*best[:-1], 2], [*best[:-1], 1])
    assert chain.margins(words, best, 2, 1)[-1] == pytest.approx(margin, abs=1e-3)


@given(st.lists(st.lists(st.sampled_from(["a", "ab", "c"]), max_size=3), max_size=4))
def test_sequences_labelled_together_get_the_labels_that_each_gets_alone(sequences):
    attributes, anything = [], choices_of(range(4))
    chain = Chain(
        *RECIPE.compile(Word, attributes, hashing_of()), random_weights(0), PARTS, 2, 2, 0, 0
    )
    hasher = hasher_for(Word, attributes, hashing_of())
    items = [Word(form) for forms in sequences for form in forms]
    together = hasher.encode_all(items, [0, *itertools.accumulate(map(len, sequences))])
    alone = (chain.best([hasher.encode(map(Word, it))], [anything] * len(it)) for it in sequences)
    assert chain.best(together, [anything] * len(items)) == list(itertools.chain(*alone))
