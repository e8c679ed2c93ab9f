"""Making a model of a treebank, or of a written grammar."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from beamparse.core.storage import Contents
from beamparse.core.training import Run
from beamparse.errors import InputError, warn
from beamparse.formats.text import read_lines
from beamparse.parsers.grammars.treebank import PreparedTreebank
from beamparse.parsers.plcfrs import notation, rules_format
from beamparse.parsers.plcfrs.config import PlcfrsConfig
from beamparse.parsers.plcfrs.extraction import Extractor
from beamparse.parsers.plcfrs.latent.grammars import LatentGrammars
from beamparse.parsers.plcfrs.latent_parser import LatentParser
from beamparse.parsers.plcfrs.parser import PlcfrsParser, PlcfrsSpec
from beamparse.parsers.plcfrs.splits import Split
from beamparse.trees.sentence import Sentence


def train(
    sentences: Sequence[Sentence], dev: Sequence[Sentence], config: PlcfrsConfig, run: Run
) -> PlcfrsParser:
    treebank = PreparedTreebank.prepare(
        sentences,
        config.head_rules,
        attach_punctuation=config.attach_punctuation,
        resolve_crossing=config.resolve_crossing,
    )
    for_dependencies = treebank.finisher.is_for_dependencies
    extractor = Extractor(
        config, treebank.trees, treebank.head_rules, is_for_dependencies=for_dependencies
    )
    grammar = extractor.grammar()
    run.monitor.noted(f"{len(grammar.rules)} rules over {len(grammar.symbols)} symbols")
    spec = PlcfrsSpec(
        config=config,
        columns=treebank.columns.without(_unread_columns(config)),
        signatures=extractor.signatures,
        **treebank.facts(),
    )
    if not config.cycles:
        return PlcfrsParser(grammar, spec).scored_on(dev, run)
    latent = LatentGrammars.train(grammar, list(extractor.derivations()), config, run)
    return LatentParser(grammar, spec, latent).scored_on(dev, run)


def restore(contents: Contents, settings: Mapping[str, object]) -> PlcfrsParser:
    return (LatentParser if "latent" in contents.manifest else PlcfrsParser).restore(
        contents, settings
    )


def _unread_columns(config: PlcfrsConfig) -> list[str]:
    reads_feats = config.cycles or any(Split.parse(each).by == "feats" for each in config.splits)
    return ["lemma"] if reads_feats else ["lemma", "feats"]


def from_grammar(
    paths: Sequence[str], config: PlcfrsConfig, encoding: str | None
) -> PlcfrsParser | None:
    """Make a model of a written grammar, or return None if the first file is not one."""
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
            return PlcfrsParser(grammar, PlcfrsSpec(config=config.changed({"cycles": 0})))
    return None
