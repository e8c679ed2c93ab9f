"""Making a tree grammar model of a treebank."""

from collections.abc import Sequence
from dataclasses import replace

from beamparse.grammars.emissions import count_words
from beamparse.grammars.treebank import Treebank
from beamparse.ltg.config import LtgConfig
from beamparse.ltg.extraction import Decomposition, sister_trees
from beamparse.ltg.grammar import Grammar
from beamparse.ltg.parser import Description, LtgParser
from beamparse.monitor import Run
from beamparse.trees.heads import head_children
from beamparse.trees.sentence import Sentence


def train(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: LtgConfig, run: Run
) -> LtgParser:
    treebank = Treebank.prepare(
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
    description = Description(
        config=config,
        columns=treebank.columns.without(["lemma", "feats"]),
        words=count_words(tagged) if emits_words else {},
        **treebank.facts(),
    )
    return LtgParser(grammars, description)._scored_on(dev, run)
