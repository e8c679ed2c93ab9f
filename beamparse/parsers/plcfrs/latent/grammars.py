"""The refined grammars of a model, from the coarsest to a product of the finest."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from beamparse.core.parallel import ordered_map
from beamparse.core.storage import Contents, deflated, inflated
from beamparse.core.training import Run
from beamparse.parsers.plcfrs.config import PlcfrsConfig
from beamparse.parsers.plcfrs.extraction import Derivation
from beamparse.parsers.plcfrs.grammar import Grammar
from beamparse.parsers.plcfrs.latent.em import Trainer, Treebank
from beamparse.parsers.plcfrs.latent.lexicon import LexiconCounts, contexts
from beamparse.parsers.plcfrs.latent.refinement import NONE, Floats, Layout, Refinement
from beamparse.trees.words import CACHED_TYPES, Word

# Each weight is kept as one byte, which stands for a step on this logarithmic scale.
_STEP, _HIGHEST = 0.125, 7.0
_VALUES = np.exp(_HIGHEST - _STEP * np.arange(256)).astype(np.float32)
_PRUNING_CYCLE = 2
# Training takes about a hundred bytes for each. A large grammar would fill any memory.
_MOST_WEIGHTS = 25_000_000


class Level(NamedTuple):
    grammar: Refinement
    emissions: Floats
    """By context and substate."""


class _Saved(BaseModel):
    contexts: list[str]
    substates: list[list[Annotated[int, Field(ge=1, le=256)]]] = Field(min_length=1)
    pruning: Annotated[int, Field(ge=0)]
    """So many of the first grammars only prune. The others make the product."""


class LatentGrammars:
    def __init__(self, base: Grammar, saved: _Saved, codes: NDArray[np.uint8]) -> None:
        self._saved, self._codes, unsplit = saved, codes, Layout.unsplit(base)
        rules = np.array(list(base.rules.values()))
        levels = [Level(unsplit.refinement(rules), np.ones((len(saved.contexts), 1), np.float32))]
        for substates in saved.substates:
            if len(substates) != len(base.symbols) or substates[0] != 1:
                raise ValueError("its substates do not fit its grammar")
            layout = Layout(unsplit.rules, np.array(substates, np.intc))
            weights, table, codes = np.split(
                codes, np.cumsum([len(layout), len(saved.contexts) * layout.width])
            )
            emissions = _VALUES[table].reshape(len(saved.contexts), layout.width)
            levels.append(Level(layout.refinement(_VALUES[weights]), emissions))
        self.pruning, self.product = levels[: saved.pruning + 1], levels[saved.pruning + 1 :]
        self._rows = {context: row for row, context in enumerate(saved.contexts)}
        if not self.product or any(
            str(base.numbers[it]) not in self._rows for it in base.preterminals
        ):
            raise ValueError("its lexicon does not fit its grammar")
        self.row = lru_cache(CACHED_TYPES)(self._row)

    @classmethod
    def train(
        cls, base: Grammar, derivations: Sequence[Derivation], config: PlcfrsConfig, run: Run
    ) -> Self:
        treebank, unsplit = _treebank(base, derivations), Layout.unsplit(base)
        cycles = config.cycles
        if cycles == "auto":
            cycles = cycles_for(sum(len(each.leaves) for each in derivations))

        def levels(number: int) -> list[tuple[list[int], NDArray[np.uint8]]]:
            trainer, kept = Trainer(treebank, unsplit, config.smoothing, [config.seed, number]), []
            for cycle in range(1, cycles + 1):
                trainer.run_cycle()
                # A split makes up to eight weights of each.
                is_full = config.cycles == "auto" and 8 * len(trainer.layout) > _MOST_WEIGHTS
                if cycle == cycles or is_full or (cycle == _PRUNING_CYCLE and not number):
                    values = np.concatenate([trainer.weights(), trainer.emissions().ravel()])
                    kept.append((trainer.layout.substates.tolist(), _codes(values)))
                if is_full:
                    break
            run.monitor.noted(f"latent grammar {number + 1}: {sum(kept[-1][0])} substates")
            return kept

        found = [
            it for each in ordered_map(levels, range(config.grammars), run.threads) for it in each
        ]
        saved = _Saved(
            contexts=treebank.lexicon.contexts,
            substates=[substates for substates, _ in found],
            pruning=len(found) - config.grammars,
        )
        return cls(base, saved, np.concatenate([codes for _, codes in found]))

    @classmethod
    def restore(cls, base: Grammar, contents: Contents) -> Self:
        codes = np.frombuffer(inflated(contents.arrays["codes"]), np.uint8)
        return cls(base, _Saved.model_validate(contents.manifest), codes)

    def contents(self) -> Contents:
        return Contents(self._saved.model_dump(), {"codes": deflated(self._codes.tobytes())})

    def _row(self, symbol: int, word: Word) -> int:
        """Find the most specific context of a word that training has seen."""
        return next(self._rows[it] for it in reversed(contexts(symbol, word)) if it in self._rows)


def cycles_for(words: int) -> int:
    """Choose the number of cycles. Each doubles the substates, which few words cannot fill."""
    return min(max(round(math.log(words / 400, 4)), 1), 5)


def _codes(values: NDArray[np.floating]) -> NDArray[np.uint8]:
    steps = (_HIGHEST - np.log(np.maximum(values, 1e-30))) / _STEP
    return np.asarray(steps.round().clip(0, 255), np.uint8)


def _treebank(base: Grammar, derivations: Sequence[Derivation]) -> Treebank:
    rules = {rule: number for number, rule in enumerate(base.rules)}
    leaves = [(base.numbers[it], word) for each in derivations for it, word in each.leaves]
    symbols, edges, roots, first_leaf = [symbol for symbol, _ in leaves], [], [], 0
    for derivation in derivations:
        nodes = list(range(first_leaf, first_leaf + len(derivation.leaves)))
        first_leaf += len(nodes)
        for rule, children in derivation.steps:
            left, right, *_ = *(nodes[child] for child in children), NONE
            nodes.append(len(symbols))
            edges.append((len(symbols), left, right, rules[rule]))
            symbols.append(base.numbers[rule.lhs])
        roots.append(nodes[-1])
    return Treebank(
        np.array(symbols, np.intc),
        np.array(edges, np.intc),
        np.array(roots, np.intc),
        LexiconCounts(leaves),
    )
