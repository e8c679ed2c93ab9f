"""Making a model of a treebank, or of a written grammar."""

from collections.abc import Sequence
from pathlib import Path

from beamparse.columns import Columns
from beamparse.config import read_head_rules
from beamparse.errors import InputError, warn
from beamparse.evaluation.attachment import AttachmentScores, default_convention
from beamparse.evaluation.brackets import BracketScores
from beamparse.evaluation.parameters import PRESETS
from beamparse.formats.text import read_lines
from beamparse.monitor import Run
from beamparse.plcfrs import notation, rules_format
from beamparse.plcfrs.config import PlcfrsConfig
from beamparse.plcfrs.extraction import Extractor
from beamparse.plcfrs.finishing import Finisher
from beamparse.plcfrs.parser import Description, PlcfrsParser
from beamparse.plcfrs.splits import Split
from beamparse.trees.constituency import thaw
from beamparse.trees.conversion import constituency_view
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import Sentence
from beamparse.trees.transforms import reattach_punctuation, resolve_crossing_branches


def train(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: PlcfrsConfig, run: Run
) -> PlcfrsParser:
    table = None if config.head_rules == "auto" else read_head_rules(config.head_rules)
    head_rules = None if table is None else HeadRules(table)
    columns = Columns.learn(sentences)
    trees = []
    for sentence, words in zip(sentences, columns.adapt(sentences), strict=True):
        root = thaw(constituency_view(sentence), [word.upos for word in words])
        if config.attach_punctuation:
            reattach_punctuation(root, [word.form for word in words])
        if config.resolve_crossing:
            resolve_crossing_branches(root, head_rules)
        trees.append((root, words))
    finisher = Finisher.learn([root for root, _ in trees])
    extractor = Extractor(config, trees, head_rules)
    grammar = extractor.grammar(one_head_word=finisher.root_relation is not None)
    run.monitor.noted(f"{len(grammar.rules)} rules over {len(grammar.symbols)} symbols")
    description = Description(
        config=config,
        columns=columns.without(_unread_columns(config)),
        signatures=extractor.signatures,
        finisher=finisher,
        head_rules={label: list(rule) for label, rule in table.items()} if table else None,
        training={"sentences": len(sentences), "words": sum(map(len, sentences))},
    )
    parser = PlcfrsParser(grammar, description)
    if dev:
        description.training.update(scores := _dev_scores(parser, dev, run.threads))
        run.monitor.noted(
            "dev UAS {dev_uas:.2f}  LAS {dev_las:.2f}  F1 {dev_f1:.2f}".format(**scores)
        )
    return parser


def _unread_columns(config: PlcfrsConfig) -> list[str]:
    reads_feats = any(Split.parse(each).by == "feats" for each in config.splits)
    return ["lemma"] if reads_feats else ["lemma", "feats"]


def _dev_scores(parser: PlcfrsParser, dev: Sequence[Sentence], threads: int) -> dict[str, float]:
    arcs, brackets = AttachmentScores(default_convention(dev[0])), BracketScores(PRESETS["proper"])
    for gold, parse in zip(dev, parser.parse_all(dev, threads), strict=True):
        arcs.add(gold, parse.sentence)
        brackets.add(gold, parse.sentence)
    return {"dev_uas": arcs.total.uas, "dev_las": arcs.total.las, "dev_f1": brackets.total.f1}


def from_grammar(
    paths: Sequence[str], config: PlcfrsConfig, encoding: str | None
) -> PlcfrsParser | None:
    """None unless the first file is a written grammar."""
    if not paths or not Path(paths[0]).is_file():
        return None
    try:
        opening = next(
            (line for _, line in read_lines(paths[0], encoding) if notation.has_content(line)), ""
        )
    except InputError:
        return None  # The treebank readers know more encodings, and name the fault if there is one.
    for format in notation, rules_format:
        if format.OPENING.match(opening):
            if paths[1:]:
                warn(f"only the rules are read, and tags come with the input; ignoring {paths[1]}")
            grammar = format.read(read_lines(paths[0], encoding), paths[0])
            return PlcfrsParser(grammar, Description(config=config))
    return None
