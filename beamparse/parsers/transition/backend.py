"""Training and opening a beam model, of whichever kind of tree its treebank has."""

from collections.abc import Mapping, Sequence

from beamparse.core.parser import Parser
from beamparse.core.storage import Contents
from beamparse.core.training import Distilled, Run
from beamparse.evaluation.scores import dev_scores
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.constituents import ConstituentParser, HeadOrderedEncoding
from beamparse.parsers.transition.node_classifier import NodeClassifier
from beamparse.parsers.transition.parser import BeamParser
from beamparse.trees.conversion import nodes_of, with_dependencies
from beamparse.trees.heads import is_projected_from_dependencies
from beamparse.trees.sentence import Sentence, with_tree
from beamparse.trees.spines import skeleton_of
from beamparse.trees.words import single_tags


def train(
    sentences: Sequence[Sentence],
    dev: Sequence[Sentence],
    config: BeamConfig,
    run: Run,
    distilled: Distilled[Sentence] | None = None,
) -> Parser:
    from beamparse.parsers.transition.training import calibrate, train_weights

    encoding = _encoding(sentences, config)
    dev_arcs = _as_arcs(dev, encoding)
    distilled = distilled and distilled.then(lambda block: _as_arcs(block, encoding))
    if encoding is None:
        parser = train_weights(_as_arcs(sentences, None), dev_arcs, config, run, distilled)
        return parser.calibrated(calibrate(parser, dev_arcs))
    arcs, cases = [], []
    for sentence in sentences:
        tree, node_labels = encoding.encode(sentence)
        arcs.append(with_tree(sentence, tree))
        cases.append((skeleton_of(tree, single_tags(sentence.words)), sentence.words, node_labels))
    parser = train_weights(arcs, dev_arcs, config, run, distilled)
    whole = ConstituentParser(parser, encoding, NodeClassifier.train(cases, config.seed))
    parser.training |= dev_scores(whole, dev, run)
    return whole


def restore(contents: Contents, settings: Mapping[str, object]) -> Parser:
    kind = ConstituentParser if "encoding" in contents.manifest else BeamParser
    return kind.restore(contents, settings)


def derived_arcs(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: BeamConfig
) -> tuple[list[Sentence], list[Sentence]]:
    """Give training and dev data the dependency trees that the beam itself will build."""
    encoding = _encoding(sentences, config)
    return _as_arcs(sentences, encoding), _as_arcs(dev, encoding)


def _encoding(sentences: Sequence[Sentence], config: BeamConfig) -> HeadOrderedEncoding | None:
    """Learn how to encode phrases as arcs. A dependency treebank needs none, and gets None."""
    if any(each.dependencies for each in sentences) or all(
        is_projected_from_dependencies(nodes_of(each)) for each in sentences
    ):
        return None
    return HeadOrderedEncoding.learn(sentences, config.head_rules)


def _as_arcs(sentences: Sequence[Sentence], encoding: HeadOrderedEncoding | None) -> list[Sentence]:
    return list(map(encoding.as_arcs if encoding else with_dependencies, sentences))
