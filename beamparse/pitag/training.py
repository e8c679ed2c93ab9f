"""Making a PITAG model of a treebank."""

from collections.abc import Sequence

from beamparse.grammars.emissions import count_words
from beamparse.grammars.treebank import Treebank
from beamparse.monitor import Run
from beamparse.pitag.config import PitagConfig
from beamparse.pitag.grammar import Grammar
from beamparse.pitag.parser import Description, PitagParser
from beamparse.pitag.transform import transformed
from beamparse.trees.sentence import Sentence


def train(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: PitagConfig, run: Run
) -> PitagParser:
    treebank = Treebank.prepare(
        sentences, config.head_rules, attach_punctuation=True, resolve_crossing=True
    )
    one_head_word = treebank.finisher.is_for_dependencies
    grammar = Grammar.extract(
        [transformed(root, config, one_head_word=one_head_word) for root, _ in treebank.trees]
    )
    description = Description(
        config=config,
        words=count_words((word.form, word.upos) for _, words in treebank.trees for word in words),
        **treebank.facts(),
    )
    parser = PitagParser(grammar, description)
    run.monitor.noted(
        "{initial_trees} initial and {auxiliary_trees} auxiliary trees".format(**parser.info())
    )
    return parser._scored_on(dev, run)
