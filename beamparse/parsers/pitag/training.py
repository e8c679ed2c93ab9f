"""Making a PITAG model of a treebank."""

from collections.abc import Sequence

from beamparse.core.monitor import Run
from beamparse.parsers.grammars.emissions import count_words
from beamparse.parsers.grammars.treebank import PreparedTreebank
from beamparse.parsers.pitag.config import PitagConfig
from beamparse.parsers.pitag.grammar import Grammar
from beamparse.parsers.pitag.parser import PitagParser
from beamparse.parsers.pitag.search import PitagSpec
from beamparse.parsers.pitag.transform import transformed
from beamparse.trees.sentence import Sentence


def train(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: PitagConfig, run: Run
) -> PitagParser:
    treebank = PreparedTreebank.prepare(
        sentences, config.head_rules, attach_punctuation=True, resolve_crossing=True
    )
    one_head_word = treebank.finisher.is_for_dependencies
    grammar = Grammar.extract(
        [transformed(root, config, one_head_word=one_head_word) for root, _ in treebank.trees]
    )
    spec = PitagSpec(
        config=config,
        words=count_words((word.form, word.upos) for _, words in treebank.trees for word in words),
        **treebank.facts(),
    )
    parser = PitagParser(grammar, spec)
    run.monitor.noted(
        "{initial_trees} initial and {auxiliary_trees} auxiliary trees".format(**parser.info())
    )
    return parser.scored_on(dev, run)
