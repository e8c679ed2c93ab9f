import numpy as np
import pytest

from beamparse.linear.learner import Learner, Update
from beamparse.linear.packing import pack_weights, unpack_weights, zero_weights


def update(counts, error):
    indices = np.array(list(counts), np.intp)
    return Update(
        indices, np.array(list(counts.values()), np.float32), indices.astype(np.uint64), error
    )


def test_a_step_puts_gold_ahead_by_exactly_the_error():
    learner = Learner(zero_weights(10, 8))
    learner.weights.values[3] = -1
    learner.learn(update({3: 1, 5: -2}, error=1.5))
    # tau = (1.5 + 1) / (1 + 4)
    assert learner.weights.values[[3, 5]].tolist() == [-0.5, -1]
    assert np.flatnonzero(np.unpackbits(learner.weights.known, bitorder="little")).tolist() == [
        3,
        5,
    ]


def test_no_step_is_taken_backwards_or_along_nothing():
    learner = Learner(zero_weights(10, 8))
    learner.weights.values[3] = 2
    learner.learn(update({3: 1}, error=1))
    learner.learn(update({}, error=1))
    assert learner.weights.values.sum() == 2


def test_the_average_is_over_the_weights_after_each_example():
    chance = np.random.default_rng(0)
    learner, history = Learner(zero_weights(10, 8)), []
    for step in range(30):
        counts = {int(index): chance.choice([-1, 1]) for index in chance.choice(9, 4)}
        learner.learn(update(counts, 1) if step % 3 else None)
        history.append(learner.weights.values.copy())
    averaged = learner.averaged()
    assert averaged.values == pytest.approx(np.mean(history, axis=0), abs=1e-2)
    unpacked = unpack_weights(pack_weights(averaged), 10, 8)
    assert np.array_equal(unpacked.values, averaged.values)
    assert np.array_equal(unpacked.known, averaged.known)
