"""Making a tree grammar model of a treebank."""

from collections.abc import Sequence
from dataclasses import replace

from beamparse.core.monitor import Run
from beamparse.parsers.grammars.emissions import count_words
from beamparse.parsers.grammars.treebank import PreparedTreebank
from beamparse.parsers.ltg.config import LtgConfig
from beamparse.parsers.ltg.extraction import Decomposition, sister_trees
from beamparse.parsers.ltg.grammar import Grammar
from beamparse.parsers.ltg.parser import LtgParser, LtgSpec
from beamparse.trees.heads import head_children
from beamparse.trees.sentence import Sentence


def train(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: LtgConfig, run: Run
) -> LtgParser:
    treebank = PreparedTreebank.prepare(
        sentences, config.head_rules, attach_punctuation=True, resolve_crossing=True
    )
    heads = [head_children(root, treebank.head_rules) for root, _ in treebank.trees]

    def extract(settings: LtgConfig) -> Grammar:
        parts = (
            Decomposition(*each, head, settings)
            for each, head in zip(treebank.trees, heads, strict=True)
        )
        return Grammar.estimate((tree for part in parts for tree in part.trees), settings)

    grammars = [extract(config)]
    if "parents" in config.backoff:
        general = {"parent_annotation": False, "anchors": "tags", "grammar": "insertion"}
        grammars.append(extract(config.changed(general)))
    if "sisters" in config.backoff:
        sisters = (
            tree
            for (root, _), head in zip(treebank.trees, heads, strict=True)
            for tree in sister_trees(root, head)
        )
        plain = config.changed({"anchors": "tags", "backoff": ()})
        grammars.append(replace(Grammar.estimate(sisters, plain), adjoins_sisters=True))
    run.monitor.noted(f"{len(grammars[0].trees)} elementary trees")
    emits_words = "tags" in config.backoff and config.anchors in ("words", "mixed")
    tagged = ((word.form.lower(), word.upos) for _, words in treebank.trees for word in words)
    spec = LtgSpec(
        config=config,
        columns=treebank.columns.without(["lemma", "feats"]),
        words=count_words(tagged) if emits_words else {},
        **treebank.facts(),
    )
    return LtgParser(grammars, spec).scored_on(dev, run)
