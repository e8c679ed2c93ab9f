"""A slow and obvious beam parser: lists for states, and every score from scratch."""

import functools
import itertools
import math
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from beamparse.core.training import ParserTask
from beamparse.linear.encoding import hashing_of
from beamparse.linear.hashing import AtomKind
from beamparse.linear.learner import zero_weights
from beamparse.linear.templates import parse_atom
from beamparse.linear.words import hash_text
from beamparse.parsers.transition.beam import Beam
from beamparse.parsers.transition.features import COMPLETION_SLOTS, TRANSITION_SLOTS
from beamparse.parsers.transition.spec import BeamSpec, CompiledSpec
from beamparse.parsers.transition.state import MoveKind
from beamparse.pipeline.backends import configure
from beamparse.trees.words import morphology

SHIFT, LEFT_ARC, RIGHT_ARC, REDUCE, SWAP, NO_MOVE = MoveKind
NO_WORD = -5
odd_hash = functools.cache(hashing_of().of_name)


class State(NamedTuple):
    stack: tuple
    buffer: tuple
    arcs: dict  # dependent: (head, label)
    moves: tuple = ()


def initial(length):
    return State((0,), tuple(range(1, length + 1)), {})


def apply(system, state, kind, label=-1):
    """The next state, or None if the move's preconditions fail. It may be a dead end."""
    stack, buffer, arcs, moves = state
    moves = (*moves, (kind, label))
    top = stack[-1]

    def headless(word):
        return word != 0 and word not in arcs

    if kind == SHIFT and buffer:
        return State((*stack, buffer[0]), buffer[1:], arcs, moves)
    if kind == LEFT_ARC and buffer and headless(top):
        return State(stack[:-1], buffer, arcs | {top: (buffer[0], label)}, moves)
    if kind == RIGHT_ARC and buffer:
        arcs = arcs | {buffer[0]: (top, label)}
        if system == "arc-eager":
            return State((*stack, buffer[0]), buffer[1:], arcs, moves)
        if top == 0:
            return State(stack, buffer[1:], arcs, moves)
        return State(stack[:-1], (top, *buffer[1:]), arcs, moves)
    if kind == REDUCE and top in arcs:
        return State(stack[:-1], buffer, arcs, moves)
    if kind == SWAP and headless(top):
        if system == "arc-standard" and buffer and top < buffer[0]:
            return State(stack[:-1], (buffer[0], top, *buffer[1:]), arcs, moves)
        if system == "arc-eager" and headless(stack[-2]) and stack[-2] < top:
            return State(stack[:-2], (top, stack[-2], *buffer), arcs, moves)
    return None


def derivations(system, state, label_count):
    """Every final state that can be reached."""
    if state.stack == (0,) and not state.buffer:
        yield state
    for kind in SHIFT, LEFT_ARC, RIGHT_ARC, REDUCE, SWAP:
        for label in range(label_count) if kind in (LEFT_ARC, RIGHT_ARC) else [-1]:
            if after := apply(system, state, kind, label):
                yield from derivations(system, after, label_count)


def nth(words, index):
    return words[index] if index < len(words) else NO_WORD


def children(arcs, head):
    return sorted(word for word in arcs if arcs[word][0] == head)


def outermost_first(arcs, head, side):
    found = [word for word in children(arcs, head) if (word > head) == side]
    return found[::-1] if side else found


def distance(start, end):
    if start <= 0 or end <= 0:
        return 0
    length = abs(end - start)
    bucket = length if length <= 5 else 6 + (length > 9) + (length > 19)
    return bucket if end > start else -bucket


def with_labels(arcs, words):
    return words | {f"{name}.label": arcs.get(word, (0, -1))[1] for name, word in words.items()}


def transition_slots(state):
    arcs, stack = state.arcs, state.stack[::-1]
    words = {f"s{i}": nth(stack, i) for i in range(3)}
    words |= {f"b{i}": nth(state.buffer, i) for i in range(4)}
    words["s0h"] = arcs.get(words["s0"], [NO_WORD])[0]
    words["s0h2"] = arcs.get(words["s0h"], [NO_WORD])[0]
    values = {"distance": distance(words["s0"], words["b0"])}
    for name, side in itertools.product(["s0", "b0", "s1"], [0, 1]):
        found = outermost_first(arcs, words[name], side)
        words[name + "lr"[side]], words[name + "lr"[side] + "2"] = nth(found, 0), nth(found, 1)
        prefix = f"{name}.{['left', 'right'][side]}"
        values[f"{prefix}_valency"] = len(found)
        values[f"{prefix}_labels"] = sum({1 << arcs[word][1] % 32 for word in found})

    def start(word):
        return min([word, *map(start, children(arcs, word))])

    words |= {"s0_start": start(words["s0"]), "b0_start": start(words["b0"])}
    history = [*state.moves[::-1], *[(NO_MOVE, -1)] * 3]
    values |= {
        f"move{i + 1}": kind + 5 * (label + 2) for i, (kind, label) in enumerate(history[:3])
    }
    return with_labels(arcs, words) | values


def factor_slots(arcs, d, is_mirrored):
    """Figures 3 to 7 of the paper, for the arc to `d`."""
    h = arcs[d][0]
    side = int(d > h)
    siblings = outermost_first(arcs, h, side)
    order = 1 if side or not is_mirrored else -1
    others = [word for word in children(arcs, h)[::order] if word != d]
    cmo = nth(outermost_first(arcs, d, side), 0)
    words = {
        "h": h,
        "d": d,
        "ci": nth(siblings, siblings.index(d) + 1),
        "cmi": nth(outermost_first(arcs, d, 1 - side), 0),
        "cmo": cmo,
        "ho": nth(outermost_first(arcs, h, 1 - side), 0),
        "ch1": nth(others, 0),
        "ch2": nth(others, 1),
        "cm1": nth(children(arcs, d)[::order], 0),
        "cm2": nth(children(arcs, d)[::order], 1),
        "tmo": nth(outermost_first(arcs, cmo, side), 0),
    }
    values = {
        "direction": side,
        "distance": distance(h, d),
        "ci.distance": distance(words["ci"], d),
    }
    for name, word in words.items():
        values[f"{name}.place"] = -1 if word == NO_WORD else (word > h) + (word > d)
    return with_labels(arcs, words) | values


def feature_key(template, atoms, values):
    products = (odd_hash(atom) * value for atom, value in zip(atoms, values, strict=True))
    total = (odd_hash(template) + sum(products)) % 2**64
    key = (total ^ total >> 32) * 0x9E3779B97F4A7C15 % 2**64
    return key ^ key >> 29


@functools.cache
def parsed(text, is_factor):
    names = COMPLETION_SLOTS if is_factor else TRANSITION_SLOTS
    name_of = {number: name for name, number in (names.words | names.values).items()}
    atoms = [parse_atom(atom, names) for atom in text.split()]
    return [(atom, name_of[atom.slot], name_of[atom.other_slot]) for atom in atoms]


class Reference:
    """An untrained model with random weights, and what its kernels ought to compute."""

    def __init__(self, sentences, **settings):
        plain = {"table_bits": 14, "merge": False, "margin": math.inf}
        self.config = configure(None, None, plain | settings).config
        [self.spec] = BeamSpec.learn([ParserTask(sentences)], self.config, [None])
        self.compiled = CompiledSpec(self.spec)
        self.weights = zero_weights(self.spec.table_bits, self.compiled.row_width)
        rng = np.random.default_rng(0)
        self.weights.values[:] = rng.normal(0, 0.05, len(self.weights.values))
        self.weights.known[:] = rng.integers(0, 256, len(self.weights.known))

    def beam(self, kind=Beam):
        return self.compiled.beam(kind, self.weights, self.config)

    def encode(self, sentence):
        return self.compiled.hasher.encode(sentence.words)

    def replay(self, sentence, moves):
        states = [initial(len(sentence))]
        for kind, label in moves:
            states.append(apply(self.config.system, states[-1], kind, label))
        return states

    def transition_features(self, sentence, moves):
        label_count = len(self.spec.labels.names)
        found = Counter()
        for state, (kind, label) in zip(self.replay(sentence, moves), moves, strict=False):
            columns = [kind] + [8 + label_count * (kind == RIGHT_ARC) + label] * (label >= 0)
            slots = transition_slots(state)
            found.update(self._features(sentence, slots, columns, is_factor=False))
        return found

    def factor_features(self, sentence, arcs, heads=None):
        found = Counter()
        for word, (head, label) in arcs.items():
            if heads is None or head in heads:
                slots = factor_slots(arcs, word, self.spec.templates.mirrored)
                found.update(self._features(sentence, slots, [0, 1 + label], is_factor=True))
        return found

    def features(self, sentence, moves):
        arcs = self.replay(sentence, moves)[-1].arcs
        return self.transition_features(sentence, moves) + self.factor_features(sentence, arcs)

    def index(self, key, column):
        return ((key >> 32) << self.spec.table_bits >> 32) + column

    def weigh(self, features):
        known = np.unpackbits(self.weights.known, bitorder="little").tobytes()
        return sum(
            float(self.weights.values[self.index(key, column)]) * count
            for (key, column), count in features.items()
            if known[key % len(known)]
        )

    def _features(self, sentence, slots, columns, is_factor):
        templates = self.spec.templates
        for group in templates.completion if is_factor else templates.transition:
            atoms = {
                text: parsed(f"{group.shared} {text}", is_factor)
                for text in (*group.plain, *group.labelled)
            }
            members = {
                slots[name]
                for atom, name, _ in itertools.chain(*atoms.values())
                if atom.kind != AtomKind.VALUE
            }
            for text, parts in atoms.items():
                neighbours = {slots[name] + atom.offset for atom, name, _ in parts if atom.offset}
                if group.skip_overlap and neighbours & members:
                    continue
                choices = [
                    atom_values(sentence, atom, slots[name], slots[other])
                    for atom, name, other in parts
                ]
                names = f"{group.shared} {text}".split()
                for values in itertools.product(*choices):
                    key = feature_key(f"{group.name}: {text}", names, values)
                    yield from ((key, each) for each in columns[: 1 + (text in group.labelled)])


@functools.cache
def attribute_value(name, word):
    form = word.form.lower()
    shape = re.sub(r"(.)\1+", r"\1", "".join(map(kind_of, word.form[:20])))
    texts = {"form": form, "lemma": word.lemma, "tag": word.upos, "fine": word.xpos}
    texts |= {"feats": word.feats, "shape": shape}
    texts |= {f"prefix{n}": form[:n] for n in range(1, 10)}
    texts |= {f"suffix{n}": form[-n:] for n in range(1, 10)}
    texts |= {f"feats[{key}]": f"{key}={value}" for key, value in morphology(word.feats).items()}
    return hash_text(texts[name]) if name in texts else 0


def kind_of(letter):
    return (
        "9"
        if letter.isdigit()
        else "X"
        if letter.isupper()
        else "x"
        if letter.isalpha()
        else letter
    )


def atom_values(sentence, atom, position, other):
    def attribute(at):
        if 1 <= at <= len(sentence):
            return attribute_value(atom.attribute, sentence.words[at - 1])
        return hash_text("\troot" if at == 0 else "\tno word" if at < -2 else "\tedge")

    def features(at):
        return morphology(sentence.words[at - 1].feats) if 1 <= at <= len(sentence) else {}

    if atom.kind == AtomKind.VALUE:
        return [position % 2**32]
    if atom.kind == AtomKind.ATTRIBUTE:
        return [attribute(position + atom.offset)]
    if atom.kind == AtomKind.EACH_FEATURE:
        return [hash_text("=".join(pair)) for pair in features(position + atom.offset).items()]
    if atom.kind == AtomKind.AGREEMENT:
        ours, theirs = features(position), features(other)
        return [
            2 * hash_text(name) + (ours[name] == theirs[name]) for name in ours if name in theirs
        ]
    first, last = sorted([position, other])
    between = Counter(map(attribute, range(first + 1, last) if first >= 0 else ()))
    return [2 * value + (count > 1) for value, count in between.items()]
