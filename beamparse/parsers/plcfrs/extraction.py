"""Reading a grammar off a treebank (section 5.1)."""

import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from beamparse.parsers.plcfrs.binarisation import binarise, child_order
from beamparse.parsers.plcfrs.config import PlcfrsConfig
from beamparse.parsers.plcfrs.grammar import (
    INTERMEDIATE,
    SPLIT,
    Grammar,
    Pattern,
    Rule,
    quoted,
    relative_frequencies,
    with_fan_out,
)
from beamparse.parsers.plcfrs.lexicon import frequent_signatures, signature
from beamparse.parsers.plcfrs.splits import Context, Split, guessed_values
from beamparse.trees.constituency import (
    ROOT_LABEL,
    Node,
    block_starts,
    has_crossing_branches,
    word_sets,
)
from beamparse.trees.heads import (
    HeadRules,
    head_children,
    head_words,
    is_projected_from_dependencies,
)
from beamparse.trees.spans import collapse_chains
from beamparse.trees.words import Word


class TreebankRule(NamedTuple):
    """A rule as it stands in a tree, with what binarisation needs to know of it."""

    rule: Rule
    head: int
    contexts: tuple[str, ...]
    """What markovisation remembers of each child."""
    head_tag: str
    """It is empty if the head is a phrase."""


class Derivation(NamedTuple):
    """A binarised tree. Its nodes are numbered: first the leaves, and then one for each step."""

    leaves: list[tuple[str, Word]]
    steps: list[tuple[Rule, tuple[int, ...]]]
    """The rules from the bottom up, each with the nodes of its children."""


def yield_pattern(phrase: int, children: Sequence[int]) -> Pattern:
    """Return the pattern in which the children's sets of words make up their parent's."""
    starts = sorted(
        (start, child) for child, words in enumerate(children) for start in block_starts(words)
    )
    components: list[list[int]] = []
    for start, child in starts:
        if start == 0 or not phrase >> (start - 1) & 1:
            components.append([])
        components[-1].append(child)
    return tuple(map(tuple, components))


def _vertical_context(roots: Sequence[Node]) -> int:
    """Choose `v`. Parents help a context-free grammar, but make others sparse and slow."""
    has_gaps = any(map(has_crossing_branches, roots))
    return 1 if has_gaps or all(map(is_projected_from_dependencies, roots)) else 2


class Extractor:
    """Collects the rules of trees, whose preterminals hold the tags of the words' `upos`."""

    def __init__(
        self,
        config: PlcfrsConfig,
        trees: Sequence[tuple[Node, Sequence[Word]]],
        head_rules: HeadRules | None,
        *,
        is_for_dependencies: bool = False,
        collapses_chains: bool = False,
    ) -> None:
        """In a grammar for dependencies, each derived phrase has exactly one head word.

        With `collapses_chains`, the trees are changed, so that no two phrases have the same words.
        """
        self._config = config
        self._splits = list(map(Split.parse, config.splits))
        all_words = [word for _, words in trees for word in words]
        self._frequent = frequent_signatures(self._splits, all_words, config.min_split_count)
        self._tags = {word.upos for word in all_words}
        self._v = _vertical_context([root for root, _ in trees]) if config.v == "auto" else config.v
        self._seen: dict[Word, str] = {}
        self.signatures: dict[str, str] = {}
        self._is_for_dependencies = is_for_dependencies
        # Substates make up for what a phrase's inner symbols then no longer know of its relation.
        self._by_head_tag = is_for_dependencies and bool(config.cycles)
        if self._by_head_tag:
            self._splits.append(Split.parse("phrases:head"))
        self._unique: dict[Rule, int] = {}
        self._binarised = functools.cache(self._binarise)
        self._trees = []
        for root, words in trees:
            heads = head_children(root, head_rules)
            if collapses_chains:
                collapse_chains(root, heads)
            self._trees.append((root, words, *self._rules_of(root, words, heads)))
        self.counts = Counter(rule for _, _, rules, _ in self._trees for rule in rules.values())

    def grammar(self) -> Grammar:
        """Binarise the rules, and estimate their probabilities."""
        counts: Counter[Rule] = Counter()
        for rule, count in self.counts.items():
            for binary in self._binarised(rule)[1]:
                counts[binary] += count
        return Grammar(ROOT_LABEL, relative_frequencies(counts))

    def head_sides(self, grammar: Grammar) -> list[int]:
        """Tell for each rule which child is mostly its head, if binarisation keeps to heads."""
        if self._config.binarisation not in ("head-driven", "km"):
            return []
        votes: Counter[Rule] = Counter()
        for found, count in self.counts.items():
            order, binaries = self._binarised(found)
            starts = [child for component in found.rule.pattern for child in component]
            firsts = [starts.index(child) for child in order]
            for step, rule in enumerate(it for it in binaries if len(it.rhs) == 2):
                votes[rule] += count if firsts[step] == min(firsts[step:]) else -count
        return [int(votes[rule] > 0) for rule in grammar.rules]

    def derivations(self) -> Iterator[Derivation]:
        for root, words, rules, symbols in self._trees:
            leaves = {it.word: it for it in symbols if it.word is not None}
            nodes = {leaf: word for word, leaf in leaves.items()}
            sets, steps = word_sets(root), list[tuple[Rule, tuple[int, ...]]]()
            for phrase in reversed(rules):
                order, binaries = self._binarised(rules[phrase])
                waiting = [phrase.children[child] for child in order]
                node, covered = nodes[waiting[-1]], sets[waiting.pop()]
                for rule in reversed(binaries):
                    children: tuple[int, ...] = (node,)
                    if len(rule.rhs) == 2:
                        other, added = nodes[waiting[-1]], sets[waiting.pop()]
                        is_first = added & -added < covered & -covered
                        children, covered = (
                            (other, node) if is_first else (node, other),
                            covered | added,
                        )
                    node = len(words) + len(steps)
                    steps.append((rule, children))
                nodes[phrase] = node
            yield Derivation([(symbols[leaves[n]], word) for n, word in enumerate(words)], steps)

    def _binarise(self, found: TreebankRule) -> tuple[Sequence[int], list[Rule]]:
        """Return the order in which children are split off, and the rules from the top down."""
        rule, head, contexts, head_tag = found
        order = child_order(self._config.binarisation, rule, head)
        if self._config.binarisation == "deterministic":
            names = [f"{self._unique.setdefault(rule, len(self._unique))}.{it}" for it in order]
        else:
            names = self._markov_contexts(contexts, order, head)
        stem, top = rule.lhs.removesuffix(with_fan_out("", len(rule.pattern))), []
        if self._by_head_tag and head_tag and len(order) > 1:
            stem = head_tag
            inner = with_fan_out(f"{stem}{INTERMEDIATE}{names[0]}>", len(rule.pattern))
            top, rule = (
                [Rule(rule.lhs, (inner,), ((0,),) * len(rule.pattern))],
                rule._replace(lhs=inner),
            )
        return order, [*top, *binarise(rule.reordered(order), names.__getitem__, stem)]

    def _markov_contexts(
        self, contexts: Sequence[str], order: Sequence[int], head: int
    ) -> list[str]:
        """Name each binarisation step by its last `h` children, and by the side of the head."""
        config, names = self._config, []
        for step, child in enumerate(order):
            nearest = [contexts[each] for each in order[: step + 1]][::-1][: config.h]
            if config.binarisation in ("head-driven", "km"):
                marks = ["l" if child < head else "r"]
            else:
                marks = ["h"] if self._is_for_dependencies and head in order[step:] else []
            names.append(":".join([*marks, ",".join(nearest)]))
        return names

    def _rules_of(
        self, root: Node, words: Sequence[Word], heads: dict[Node, Node]
    ) -> tuple[dict[Node, TreebankRule], dict[Node, str]]:
        """Return the rule of each phrase, from the top down, and the symbol of each node."""
        rules = {}
        sets, head_word = word_sets(root), head_words(heads)
        symbols, ancestors = {root: ROOT_LABEL}, {root: [ROOT_LABEL]}
        for phrase in reversed(heads):
            contexts = []
            for child in phrase.children:
                guessed = guessed_values(self._splits, Context(child, phrase, head_word[child]))
                fan_out = len(block_starts(sets[child]))
                if child.word is None:
                    ancestors[child] = [quoted(child.label), *ancestors[phrase]][: self._v]
                    # A phrase named like a tag or the root must still be a symbol of its own.
                    if child.label in self._tags or child.label == ROOT_LABEL:
                        guessed.append("phrase")
                    symbols[child] = with_fan_out(SPLIT.join(ancestors[child] + guessed), fan_out)
                else:
                    symbols[child] = self._preterminal(words[child.word], guessed)
                contexts.append(with_fan_out(quoted(child.label), fan_out))
            pattern = yield_pattern(sets[phrase], [sets[child] for child in phrase.children])
            rule = Rule(symbols[phrase], tuple(map(symbols.__getitem__, phrase.children)), pattern)
            head = heads[phrase]
            head_tag = "" if head.children else quoted(head.label)
            rules[phrase] = TreebankRule(
                rule, phrase.children.index(head), tuple(contexts), head_tag
            )
        return rules, symbols

    def _preterminal(self, word: Word, guessed: list[str]) -> str:
        if word not in self._seen:
            self._seen[word] = signature(self._splits, word, self._frequent)
        # An empty split parts what is seen from what is guessed, so that neither is the other.
        symbol = SPLIT.join([self._seen[word], "", *guessed]) if guessed else self._seen[word]
        self.signatures[symbol] = self._seen[word]
        return symbol
