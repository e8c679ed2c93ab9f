"""The rules of a tree's best derivation, for `explain`."""

import math
from collections.abc import Sequence

import numpy as np

from beamparse.parsers.plcfrs.grammar import Grammar
from beamparse.parsers.plcfrs.latent.decoding import BaseForest, best_derivations
from beamparse.parsers.plcfrs.latent.refinement import NONE
from beamparse.parsers.plcfrs.lexicon import Axiom
from beamparse.parsers.plcfrs.notation import rule_text


def rules_used(
    grammar: Grammar, forest: BaseForest, axioms: Sequence[Axiom]
) -> tuple[list[tuple[str, float]], dict[str, float]]:
    """List the rules from the top down, and sum what tags and an encoder add to them."""
    rules, edges = list(grammar.rules.items()), forest.edges.tolist()
    costs = {(each.symbol, each.position): each.score for each in axioms}
    leaves = zip(forest.symbols.tolist(), forest.positions.tolist(), strict=False)
    of_leaf = {node: costs.get(leaf, 0) for node, leaf in enumerate(leaves)}
    own = np.array([math.log(rules[rule][1]) for *_, rule in edges])
    tags = np.array([of_leaf.get(left, 0) + of_leaf.get(right, 0) for _, left, right, _ in edges])
    added = np.zeros(len(edges)) if forest.scores is None else forest.scores
    totals = own + tags + added
    best = {tuple(edges[number][:3]): number for number in np.argsort(totals).tolist()}
    agenda, used = best_derivations(forest, totals, 1), []
    while agenda:
        if (branch := agenda.pop()).children:
            children = [child.node for child in branch.children]
            used.append(best[branch.node, *[*children, NONE][:2]])
            agenda += reversed(branch.children)
    steps = [(rule_text(rules[edges[it][3]][0]), float(own[it])) for it in used]
    others = {"tags": tags, "encoder": added}
    return steps, {name: float(it[used].sum()) for name, it in others.items() if it[used].any()}
