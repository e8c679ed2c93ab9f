"""Reading a PITAG off a treebank, and learning how context changes its choices."""

import itertools
import random
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from beamparse.core.storage import Contents
from beamparse.core.training import Distilled, ParserTask, Run
from beamparse.errors import warn
from beamparse.parsers.grammars.emissions import count_words
from beamparse.parsers.grammars.treebank import PreparedTreebank, TaggedTree
from beamparse.parsers.pitag.conditioning import Conditioning, Vocabulary
from beamparse.parsers.pitag.config import PitagConfig
from beamparse.parsers.pitag.context import UNKNOWN_TREE
from beamparse.parsers.pitag.estimator import Estimator, Learner
from beamparse.parsers.pitag.grammar import Grammar
from beamparse.parsers.pitag.parser import PitagParser
from beamparse.parsers.pitag.search import PitagSpec, Search
from beamparse.parsers.pitag.transform import transformed
from beamparse.trees.heads import head_children
from beamparse.trees.sentence import Sentence, word_count
from beamparse.trees.words import is_private

_RATE = 0.05
_HIDDEN, _FEWEST_WORDS = 128, 10_000
_WORDS_CHECKED = 20_000

Derivation = NDArray[np.intc]
Tagged = Counter[tuple[str, str]]


def train(task: ParserTask, config: PitagConfig, run: Run) -> PitagParser:
    treebank = PreparedTreebank.prepare(
        task.sentences, config.head_rules, attach_punctuation=True, resolve_crossing=True
    )
    if config.hidden == "auto":
        is_enough = task.distilled or word_count(task.sentences) >= _FEWEST_WORDS
        config = config.changed({"hidden": _HIDDEN if is_enough else 0})
    # Only factoring gives each open phrase one node, which can hold what is known of it.
    config = config if config.left_factoring else config.changed({"hidden": 0})
    one_head_word = treebank.finisher.is_for_dependencies
    grammar = Grammar.extract(
        [transformed(root, config, one_head_word=one_head_word) for root, _ in treebank.trees]
    )
    counts = _tagged_words(treebank, task.distilled if config.hidden else None)
    spec = PitagSpec(config=config, words=_public_words(counts), **treebank.facts())
    learned = None
    if config.hidden:
        heads = (head_children(root, treebank.head_rules) for root, _ in treebank.trees)
        vocabulary = Vocabulary.learn(counts, heads)
        learned = _conditioning(Search(grammar, spec), vocabulary, treebank, task, config, run)
    parser = PitagParser(grammar, spec, learned)
    run.monitor.noted(
        "{initial_trees} initial and {auxiliary_trees} auxiliary trees".format(**parser.info())
    )
    return parser.scored_on(task.dev, run)


def _tagged_words(treebank: PreparedTreebank, more: Distilled[Sentence] | None) -> Tagged:
    """Count the forms with their tags, and those of a teacher that have one of these tags."""
    counts = Counter((word.form, word.upos) for _, words in treebank.trees for word in words)
    tags = {tag for _, tag in counts}
    for block in more.sample(more.words) if more else ():
        adapted = treebank.columns.adapt([each.words for each in block])
        counts.update((it.form, it.upos) for words in adapted for it in words if it.upos in tags)
    return counts


def _public_words(counts: Tagged) -> dict[str, dict[str, int]]:
    """Blank out the letters and digits of each address or phone number."""
    private = {form: _blanked(form) for form, _ in counts if is_private(form)}
    return count_words((private.get(form, form), tag) for form, tag in counts.elements())


def _blanked(form: str) -> str:
    return "".join("0" if it.isdigit() else "x" if it.isalpha() else it for it in form)


def _conditioning(
    search: Search,
    vocabulary: Vocabulary,
    treebank: PreparedTreebank,
    task: ParserTask,
    config: PitagConfig,
    run: Run,
) -> Contents:
    conditioning = Conditioning(search.compiled, vocabulary)

    def derived(trees: Iterable[TaggedTree]) -> list[Derivation]:
        return [
            conditioning.derivation(search.steps(root), [word.form for word in words])
            for root, words in trees
        ]

    def of_sentences(sentences: Sequence[Sentence]) -> list[Derivation]:
        return derived(treebank.like_ours(sentences))

    own, dev = derived(treebank.trees), of_sentences(task.dev)
    more = task.distilled.then(of_sentences) if task.distilled else None
    if more:
        _check_teacher(itertools.chain(*more.sample(_WORDS_CHECKED)), run)
    vectors, rng = (
        conditioning.first_vectors(int(config.hidden), config.seed),
        random.Random(config.seed),
    )
    learner = Learner(*vectors, config.dropout, config.seed)
    for epoch in range(1, config.epochs + 1):
        started = time.perf_counter()
        rng.shuffle(own)
        for done, derivation in _in_turn(own, more, epoch, config.epochs):
            learner.rate = _RATE * min(1, 2 * (1 - done))
            conditioning.menus.follow(learner, derivation)
        bits = _bits_a_word(dev, partial(conditioning.menus.follow, Estimator(*vectors)))
        run.monitor.noted(
            f"head conditioning, epoch {epoch}: {time.perf_counter() - started:.0f} s{bits}"
        )
    return conditioning.contents(vectors.packed())


def _check_teacher(derivations: Iterable[Derivation], run: Run) -> None:
    """A sentence teaches only as far as its first elementary tree that the grammar lacks."""
    is_reached = np.concatenate([np.cumprod(it[:, 0] != UNKNOWN_TREE) for it in derivations])
    fact = f"the grammar can follow {is_reached.mean():.0%} of the teacher's words"
    if is_reached.mean() < 0.25:
        warn(f"{fact}; a teacher needs phrases like those of the treebank")
    else:
        run.monitor.noted(fact)


def _in_turn(
    own: Sequence[Derivation], more: Distilled[Derivation] | None, epoch: int, epochs: int
) -> Iterator[tuple[float, Derivation]]:
    """Yield an epoch's derivations, each with the share of all training that lies before it."""
    words = sum(map(len, own)) + (more.words * more.passes / epochs if more else 0)
    seen = 0
    for derivation in more.mixed_into(own, epoch, epochs) if more else own:
        yield (epoch - 1 + min(seen / words, 1)) / epochs, derivation
        seen += len(derivation)


def _bits_a_word(dev: Sequence[Derivation], score: Callable[[Derivation], float]) -> str:
    """Say what the dev trees that the grammar derives cost, with all rare words as one."""
    scores, sizes = np.array(list(map(score, dev))), np.array(list(map(len, dev)))
    kept = np.isfinite(scores)
    return (
        f", dev {-scores[kept].sum() / sizes[kept].sum() / np.log(2):.2f} bits a word"
        if kept.any()
        else ""
    )
