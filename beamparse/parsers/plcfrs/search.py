"""Running the charts: exactly, or coarse-to-fine, or held to one tree."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

from beamparse.core.parallel import PerThread
from beamparse.formats.tree_source import ROOT_LABELS
from beamparse.parsers.plcfrs.chart import ABOVE_ROOT, Chart, Estimate
from beamparse.parsers.plcfrs.coarse_chart import CoarseChart, CoarseRules
from beamparse.parsers.plcfrs.coarse_grammar import approximate
from beamparse.parsers.plcfrs.config import PlcfrsConfig
from beamparse.parsers.plcfrs.estimates import FullTables, SummaryTables
from beamparse.parsers.plcfrs.grammar import Grammar, category
from beamparse.parsers.plcfrs.latent.decoding import BaseForest, Branch
from beamparse.parsers.plcfrs.latent.refinement import START
from beamparse.parsers.plcfrs.lexicon import Axiom
from beamparse.parsers.plcfrs.packed import packed_forest
from beamparse.parsers.plcfrs.rules import Rules
from beamparse.parsers.plcfrs.span_table import SpanTable
from beamparse.trees.constituency import NO_FUNCTION, ConstituencyTree, Node, has_gap

# A coarse score takes about a tenth of the memory of an item with its agenda entry and links.
_COARSE_SCORES_PER_ITEM = 12
# Up to here, the coarse pass costs more time than its better estimate saves.
_LONGEST_FOR_LN = 15
_FRAGMENT_ITEMS = 30_000
# For a forest, the coarse grammar pays this many nats for each gap. Nothing there ties components
# together, so it would else favour halves of phrases that no derivation can complete.
_GAP_PENALTY = 1.0
# What widening a forest may add to a search, for each word.
_FOREST_ITEMS_PER_WORD = 4000

Step = TypeVar("Step")


class Pruning(NamedTuple):
    margin: float
    cell_margin: float


NO_PRUNING = Pruning(math.inf, math.inf)


class Found(NamedTuple):
    tree: Node
    score: float


class Search:
    """One grammar, compiled. Each thread gets charts of its own."""

    def __init__(self, grammar: Grammar, config: PlcfrsConfig) -> None:
        self._grammar, self._config = grammar, config
        self._categories = list(map(category, grammar.symbols))
        self._labels: dict[str, int] = {}
        labels = [
            self._labels.setdefault(each.label, len(self._labels)) if each else -1
            for each in self._categories
        ]
        self._rules = Rules(grammar, labels)
        self._start_label = next(iter(self._labels))
        self._charts = PerThread(partial(Chart, self._rules))
        self._is_admissible = not config.cycles or config.search == "exact"
        self._coarse_charts = PerThread(
            lambda: CoarseChart(self._coarse_rules, self._is_admissible)
        )

    @property
    def chart(self) -> Chart:
        """This thread's chart, as its last search left it."""
        return self._charts.get()

    def schedule(self, length: int) -> list[Pruning]:
        """List the searches to try in turn, until one finds a tree."""
        config = self._config
        if config.search == "exact":
            return [NO_PRUNING]
        pruned = [Pruning(config.margin * times, config.cell_margin * times) for times in (1, 2)]
        is_short = config.search == "auto" and length <= config.exact_up_to
        return [NO_PRUNING, pruned[0]] if is_short else pruned

    def derivations(
        self, axioms: Sequence[Axiom], length: int, pruning: Pruning, count: int
    ) -> Iterator[Found]:
        """Yield up to `count` derivations, best first."""
        estimate = self._estimate(axioms, length, pruning)
        if estimate is not None:
            self.chart.start(axioms, length, estimate, self._config.max_items, count)
            for _ in range(count):
                if (goal := self.chart.next_goal()) is None:
                    return
                yield self._read_off(goal)

    def forest(
        self, axioms: Sequence[Axiom], length: int, pruning: Pruning, spans: SpanTable | None = None
    ) -> BaseForest | None:
        """Pack all derivations that lie within the margin of the best."""
        estimate = self._estimate(axioms, length, pruning, spans)
        if estimate is None:
            return None
        budget = self._config.max_items
        self.chart.start(axioms, length, estimate, budget, keeps_edges=True, spans=spans)
        return self._packed(pruning.margin, length, spans)

    def forest_of(
        self, axioms: Sequence[Axiom], tree: ConstituencyTree, spans: SpanTable | None = None
    ) -> BaseForest | None:
        """Pack all derivations that give this tree's brackets."""
        self._hold_to(axioms, tree, keeps_edges=True)
        return self._packed(math.inf, len(tree), spans)

    def score_of(self, axioms: Sequence[Axiom], tree: ConstituencyTree) -> float:
        """Return the score of the best derivation that gives this tree's brackets."""
        self._hold_to(axioms, tree, keeps_edges=False)
        goal = self.chart.next_goal()
        return -math.inf if goal is None else self.chart.step(goal)[2]

    def tree_of(self, forest: BaseForest, derivation: Branch) -> Node:
        def step(branch: Branch) -> tuple[int, int, Sequence[Branch]]:
            word = 0 if branch.children else int(forest.positions[branch.node])
            return forest.symbols[branch.node], word, branch.children

        return self._tree(derivation, step)

    def _packed(self, margin: float, length: int, spans: SpanTable | None) -> BaseForest | None:
        if (goal := self.chart.next_goal()) is None:
            return None
        floor = self.chart.step(goal)[2] - margin
        self.chart.search_down_to(floor, _FOREST_ITEMS_PER_WORD * length)
        forest = BaseForest(*packed_forest(self.chart, goal, floor, spans))
        return forest if len(forest.edges) and forest.symbols[-1] == START else None

    def _hold_to(
        self, axioms: Sequence[Axiom], tree: ConstituencyTree, *, keeps_edges: bool
    ) -> None:
        brackets, length = tree.brackets(), len(tree)
        is_broken = [False] * length + [has_gap(words) for _, words in brackets]
        parents = {child: slot for slot, each in enumerate(tree.phrases) for child in each.children}
        slots = [
            {
                "label": self._labels.get(label, len(self._labels)),
                "size": len(words),
                "parent": parents.get(node, ABOVE_ROOT),
                "has_gaps": self._grammar.touching
                or any(is_broken[each] for each in (node, *tree.phrases[node - length].children)),
            }
            for node, (label, words) in enumerate(brackets, length)
        ]
        if self._start_label in ROOT_LABELS:
            slots[-1]["label"] = self._labels[self._start_label]
        elif len(slots) > 1 and len(tree.phrases[-1].children) == 1:
            slots[-2]["parent"] = ABOVE_ROOT  # The start symbol is a phrase under the root.
        word_slots = [parents[word] for word in range(length)]
        budget = self._config.max_items
        self.chart.start(axioms, length, Estimate(), budget, 1, slots, word_slots, keeps_edges)

    def fragments(self, axioms: Sequence[Axiom], length: int) -> list[Node]:
        """Cover the sentence with the longest phrases that a brief search finds, or bare words."""
        pieces = {word: Node("", word=word) for word in range(length)}
        if length * len(self._categories) < self._config.max_items:
            self.chart.start(axioms, length, Estimate(), _FRAGMENT_ITEMS)
            self.chart.next_goal()
            free = set(pieces)
            longest_first = sorted(self.chart.fragments(), key=_by_length_then_age)
            for start, end, found in longest_first:
                if free.issuperset(range(start, end)) and self.chart.step(found)[3]:
                    for word in range(start, end):
                        free.remove(word)
                        del pieces[word]
                    pieces[start] = self._read_off(found).tree
        return [pieces[start] for start in sorted(pieces)]

    def _estimate(
        self, axioms: Sequence[Axiom], length: int, pruning: Pruning, spans: SpanTable | None = None
    ) -> Estimate | None:
        """Return the outside estimate to search with, or None if no parse can be found."""
        if len({axiom.position for axiom in axioms}) < length:
            return None
        kind = self._config.estimate if pruning == NO_PRUNING and spans is None else "coarse"
        if kind == "none":
            return Estimate()
        if kind != "coarse" and (kind != "auto" or length <= _LONGEST_FOR_LN):
            return self._tables.estimate(length)
        coarse = self._coarse_charts.get()
        budget = _COARSE_SCORES_PER_ITEM * self._config.max_items
        return coarse if coarse.parse(axioms, length, *pruning, budget, spans) else None

    @cached_property
    def _coarse_rules(self) -> CoarseRules:
        return CoarseRules(approximate(self._grammar, 0 if self._is_admissible else _GAP_PENALTY))

    @cached_property
    def _tables(self) -> FullTables | SummaryTables:
        if self._config.estimate == "full-sx":
            return FullTables(self._grammar, self._rules)
        return SummaryTables(self._grammar, self._config.estimate.replace("auto", "ln"))

    def _read_off(self, derivation: int) -> Found:
        def step(current: int) -> tuple[int, int, Sequence[int]]:
            symbol, first_word, _, children = self.chart.step(current)
            return symbol, first_word, children

        return Found(self._tree(derivation, step), self.chart.step(derivation)[2])

    def _tree(
        self, derivation: Step, step: Callable[[Step], tuple[int, int, Sequence[Step]]]
    ) -> Node:
        """Build a derivation's tree, without binarisation and splits. Its words have no tags.

        `step` gives a derivation's symbol, first word and children.
        """
        top = Node("")
        agenda = [(derivation, top)]
        while agenda:
            current, parent = agenda.pop()
            symbol, first_word, children = step(current)
            label, function = self._categories[symbol] or (None, NO_FUNCTION)
            if label is not None:
                parent.children.append(Node(label, [], function, None if children else first_word))
                parent = parent.children[-1]
            agenda += [(child, parent) for child in children]
        return top.children[0]


def _by_length_then_age(fragment: tuple[int, int, int]) -> tuple[int, int]:
    start, end, derivation = fragment
    return start - end, derivation
