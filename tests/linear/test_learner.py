import numpy as np
import pytest

from beamparse.linear.difference import Difference
from beamparse.linear.learner import (
    Correction,
    Learner,
    going_on,
    pack_weights,
    unpack_weights,
    zero_weights,
)
from beamparse.linear.weights import Weights, to_codes


def update(counts, error):
    entries = [{"key": index, "index": index, "count": count} for index, count in counts.items()]
    return Correction(Difference(entries), error)


def test_a_step_puts_gold_ahead_by_exactly_the_error():
    learner = Learner(zero_weights(10, 8))
    learner.weights.values[3] = -1
    learner.learn(update({3: 1, 5: -2}, error=1.5))
    # tau = (1.5 + 1) / (1 + 4)
    assert learner.weights.values[[3, 5]].tolist() == [-0.5, -1]
    known = np.unpackbits(learner.weights.known, bitorder="little")
    assert np.flatnonzero(known).tolist() == [3, 5]


def test_no_step_is_taken_backwards_or_along_nothing():
    learner = Learner(zero_weights(10, 8))
    learner.weights.values[3] = 2
    learner.learn(update({3: 1}, error=1))
    learner.learn(update({}, error=1))
    assert learner.weights.values.sum() == 2


def test_the_average_is_over_the_weights_after_each_example():
    rng = np.random.default_rng(0)
    learner, history = Learner(zero_weights(10, 8)), []
    for step in range(30):
        counts = {int(index): rng.choice([-1, 1]) for index in rng.choice(9, 4)}
        learner.learn(update(counts, 1) if step % 3 else None)
        history.append(learner.weights.values.copy())
    averaged = learner.averaged()
    meant = averaged.values * abs(averaged.values.astype(float)) * averaged.unit
    assert meant == pytest.approx(np.mean(history, axis=0), abs=1e-2)


def test_codes_are_near_their_weights_and_survive_packing():
    values = np.random.default_rng(0).normal(size=2**12 + 8).astype(np.float32)
    codes, unit = to_codes(values)
    assert abs(codes).max() == 127
    meant = codes * abs(codes.astype(float)) * unit
    assert meant == pytest.approx(values, abs=float(abs(values).max()) / 127)
    weights = Weights(codes, np.arange(2**10).astype(np.uint8), 8, unit)
    unpacked = unpack_weights(pack_weights(weights), 12, 8)
    assert np.array_equal(unpacked.values, codes)
    assert np.array_equal(unpacked.known, weights.known)
    assert unpacked.unit == weights.unit


def test_a_treebanks_own_features_learn_at_their_own_rate_and_still_reach_the_margin():
    entries = [{"key": n, "index": n, "count": 1, "is_own": bool(n)} for n in range(2)]
    learner = Learner(zero_weights(10, 8))
    learner.learn(Correction(Difference(entries), 1, own_rate=0.25))
    assert learner.weights.values[:2].tolist() == pytest.approx([0.8, 0.2])


def test_going_on_starts_from_the_same_weights_and_takes_steps_that_suit_the_data():
    first = Learner(zero_weights(10, 8))
    first.learn(Correction(Difference([{"key": 3, "index": 3, "count": 1}]), 2))
    trained, changes = first.averaged(), []
    for error_rate, words in (0.1, 100), (0.1, 5000), (0.5, 100):
        learner = going_on(trained, 16, error_rate, words)
        assert len(learner.weights.values) == 1024 + 16
        assert learner.weights.values[3] == pytest.approx(2 if error_rate < 0.3 else 1.2)
        learner.learn(Correction(Difference([{"key": 5, "index": 5, "count": 1}]), 1))
        changes.append(learner.weights.values[5])
    assert 0 < 5 * changes[0] < changes[1] < changes[2] / 5 < 0.1
    assert trained.values[5] == 0
