"""Training and opening a beam model, of whichever kind of tree its treebank has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

from beamparse.core.config import read_head_rules
from beamparse.core.parser import Parser
from beamparse.core.storage import Contents
from beamparse.core.training import ParserTask, Run
from beamparse.evaluation.scores import dev_scores
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.constituents import ConstituentParser, HeadOrderedEncoding
from beamparse.parsers.transition.features import Templates
from beamparse.parsers.transition.node_classifier import NodeClassifier
from beamparse.parsers.transition.parser import BeamParser
from beamparse.trees.conversion import nodes_of, with_dependencies
from beamparse.trees.dependency import are_among
from beamparse.trees.heads import is_projected_from_dependencies
from beamparse.trees.sentence import Sentence, any_has_arcs
from beamparse.trees.spines import skeleton_of
from beamparse.trees.words import single_tags


def train(tasks: Sequence[ParserTask], config: BeamConfig, run: Run) -> list[Parser]:
    """Train a parser for each treebank. They share their weights."""
    from beamparse.parsers.transition.fitting import calibrations
    from beamparse.parsers.transition.training import train_weights

    encodings = [_encoding(task, config) for task in tasks]
    of_arcs = list(map(_task_of_arcs, tasks, encodings))
    if any(task.initial for task in tasks) and not any(task.initial for task in of_arcs):
        run.monitor.noted("the labels are not the initial model's, so the parser starts afresh")
    parsers = train_weights(of_arcs, config, run)
    plain = [number for number, encoding in enumerate(encodings) if encoding is None]
    if plain and run.is_kept:
        found = calibrations([parsers[n] for n in plain], [of_arcs[n] for n in plain], config, run)
        for number, calibration in zip(plain, found, strict=True):
            parsers[number] = parsers[number].calibrated(calibration)
    return [
        _with_phrases(parser, task, encoding, run) if encoding else parser
        for parser, task, encoding in zip(parsers, tasks, encodings, strict=True)
    ]


def check(config: BeamConfig) -> None:
    """Read the files that the settings name, so that a fault in them shows before any training."""
    Templates.read(config.templates)
    read_head_rules(config.head_rules)


def arcs_of(parser: Parser) -> BeamParser:
    """Return the parser of arcs that is inside any parser of this back-end."""
    return parser.parser if isinstance(parser, ConstituentParser) else cast(BeamParser, parser)


def _task_of_arcs(task: ParserTask, encoding: HeadOrderedEncoding | None) -> ParserTask:
    """Turn phrases into arcs. An initial parser of a wholly different label set is left out."""
    sentences, dev = _as_arcs(task.sentences, encoding), _as_arcs(task.dev, encoding)
    initial = arcs_of(task.initial) if task.initial else None
    if initial and task.is_same_language:
        task = task._replace(known_columns=initial.compiled.spec.columns)
    trees = filter(None, (each.dependencies for each in sentences))
    if initial and not are_among(trees, initial.compiled.spec.labels.names):
        initial = None
    distilled = task.distilled and task.distilled.then(lambda block: _as_arcs(block, encoding))
    return task._replace(sentences=sentences, dev=dev, distilled=distilled, initial=initial)


def _with_phrases(
    parser: BeamParser, task: ParserTask, encoding: HeadOrderedEncoding, run: Run
) -> ConstituentParser:
    cases = []
    for sentence in task.sentences:
        tree, node_labels = encoding.encode(sentence)
        cases.append((skeleton_of(tree, single_tags(sentence.words)), sentence.words, node_labels))
    old, seed = _earlier_phrases(task), parser.compiled.spec.config.seed
    classifier = NodeClassifier.train(cases, task.labellers, seed, old.classifier if old else None)
    whole = ConstituentParser(parser, encoding, classifier)
    parser.training |= dev_scores(whole, task.dev, run)
    return whole


def _earlier_phrases(task: ParserTask) -> ConstituentParser | None:
    is_kept = isinstance(task.initial, ConstituentParser) and task.is_same_language
    return cast(ConstituentParser, task.initial) if is_kept else None


def restore(contents: Contents, settings: Mapping[str, object]) -> Parser:
    kind = ConstituentParser if "encoding" in contents.manifest else BeamParser
    return kind.restore(contents, settings)


def derived_arcs(task: ParserTask, config: BeamConfig) -> tuple[list[Sentence], list[Sentence]]:
    """Give training and dev data the dependency trees that the beam itself will build."""
    encoding = _encoding(task, config)
    sentences, dev = (
        [
            replace(it, constituents=None) if it.constituents else it
            for it in _as_arcs(own, encoding)
        ]
        for own in (task.sentences, task.dev)
    )
    return sentences, dev


def _encoding(task: ParserTask, config: BeamConfig) -> HeadOrderedEncoding | None:
    """Learn how to encode phrases as arcs. A dependency treebank needs none, and gets None."""
    if any_has_arcs(task.sentences) or all(
        is_projected_from_dependencies(nodes_of(each)) for each in task.sentences
    ):
        return None
    if old := _earlier_phrases(task):
        has_gaps = HeadOrderedEncoding.learn(task.sentences, "auto").has_gaps
        return old.encoding.model_copy(update={"has_gaps": has_gaps or old.encoding.has_gaps})
    return HeadOrderedEncoding.learn(task.sentences, config.head_rules)


def _as_arcs(sentences: Sequence[Sentence], encoding: HeadOrderedEncoding | None) -> list[Sentence]:
    return list(map(encoding.as_arcs if encoding else with_dependencies, sentences))
