"""Training and opening a beam model, of whichever kind of tree its treebank has."""

from collections.abc import Mapping, Sequence

from beamparse.evaluation.comparison import dev_scores
from beamparse.monitor import Run
from beamparse.scorer import Model, with_tree
from beamparse.storage import Contents
from beamparse.transition.config import BeamConfig
from beamparse.transition.constituents import ConstituentParser, Encoding
from beamparse.transition.parser import BeamParser
from beamparse.transition.trimmer import Trimmer
from beamparse.trees.conversion import nodes_of, with_dependencies
from beamparse.trees.heads import is_projected_from_dependencies
from beamparse.trees.sentence import Sentence
from beamparse.trees.spines import skeleton_of
from beamparse.trees.words import single_tags


def train(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: BeamConfig, run: Run
) -> Model:
    from beamparse.transition.fitting import calibrate
    from beamparse.transition.training import train_weights

    encoding = _encoding(sentences, config)
    dev_arcs = _as_arcs(dev, encoding)
    if encoding is None:
        parser = train_weights(_as_arcs(sentences, None), dev_arcs, config, run)
        return parser.calibrated(calibrate(parser, dev_arcs))
    arcs, cases = [], []
    for sentence in sentences:
        tree, trimmings = encoding.encode(sentence)
        arcs.append(with_tree(sentence, tree))
        cases.append((skeleton_of(tree, single_tags(sentence.words)), sentence.words, trimmings))
    parser = train_weights(arcs, dev_arcs, config, run)
    whole = ConstituentParser(parser, encoding, Trimmer.train(cases, config.seed))
    parser._training |= dev_scores(whole, dev, run)
    return whole


def restore(contents: Contents, settings: Mapping[str, object]) -> Model:
    kind = ConstituentParser if "encoding" in contents.manifest else BeamParser
    return kind.restore(contents, settings)


def derived_arcs(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: BeamConfig
) -> tuple[list[Sentence], list[Sentence]]:
    """Both with the dependency trees that the beam itself will build."""
    encoding = _encoding(sentences, config)
    return _as_arcs(sentences, encoding), _as_arcs(dev, encoding)


def _encoding(sentences: Sequence[Sentence], config: BeamConfig) -> Encoding | None:
    """None for dependencies, also where they were written as phrases."""
    if any(each.dependencies for each in sentences) or all(
        is_projected_from_dependencies(nodes_of(each)) for each in sentences
    ):
        return None
    return Encoding.learn(sentences, config.head_rules)


def _as_arcs(sentences: Sequence[Sentence], encoding: Encoding | None) -> list[Sentence]:
    return list(map(encoding.as_arcs if encoding else with_dependencies, sentences))
