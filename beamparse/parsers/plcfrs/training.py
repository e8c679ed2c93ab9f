"""Making a model of a treebank, or of a written grammar."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from beamparse.core.config import read_head_rules
from beamparse.core.parser import Parser
from beamparse.core.storage import Contents
from beamparse.core.training import ParserTask, Run
from beamparse.errors import InputError, warn
from beamparse.formats.text import read_lines
from beamparse.parsers.grammars.treebank import PreparedTreebank
from beamparse.parsers.plcfrs import notation, rules_format
from beamparse.parsers.plcfrs.config import PlcfrsConfig
from beamparse.parsers.plcfrs.extraction import Extractor
from beamparse.parsers.plcfrs.grammar import category
from beamparse.parsers.plcfrs.guided_parser import GuidanceSpec, GuidedParser
from beamparse.parsers.plcfrs.latent.grammars import LatentGrammars
from beamparse.parsers.plcfrs.latent_parser import LatentParser
from beamparse.parsers.plcfrs.parser import PlcfrsParser, PlcfrsSpec
from beamparse.parsers.plcfrs.splits import Split
from beamparse.trees.conversion import constituency_view, dependency_view, reshaped
from beamparse.trees.dependency import find_fault
from beamparse.trees.heads import HeadRules
from beamparse.trees.sentence import Sentence, format_read, word_count
from beamparse.trees.spans import CHAIN
from beamparse.trees.words import EMPTY, with_tags_swapped

_TIMES_LARGER = 5
_WITH_ONE_TAG = "bracket", "discbracket", "export", "export3", "tiger", "alpino"


def train_each(tasks: Sequence[ParserTask], config: PlcfrsConfig, run: Run) -> list[Parser]:
    return [
        _kept(task, run)
        or train(task.sentences, task.dev, config, run, has_encoder=task.has_encoder)
        for task in tasks
    ]


def _kept(task: ParserTask, run: Run) -> Parser | None:
    """Keep an initial grammar that has seen far more trees of the same kind than the new ones."""
    old = task.initial
    if not (isinstance(old, GuidedParser) and task.has_encoder and task.is_same_language):
        return None
    known = {
        it
        for each in filter(None, map(category, old.grammar.symbols))
        for it in each.label.split(CHAIN)
    }
    trees = map(constituency_view, task.sentences)
    has_labels = all(it.label in known for tree in trees for it in tree.phrases[:-1])
    if not has_labels or old.spec.training["words"] < _TIMES_LARGER * word_count(task.sentences):
        run.monitor.noted("the grammar is read off the new trees alone")
        return None
    run.monitor.noted("the grammar stays as it is, since it has seen far more trees")
    return old


def _by_own_tags(sentence: Sentence) -> Sentence:
    """Make XPOS the main tags again where a tagger has added UPOS, since heads go by them."""
    if sentence.dependencies or format_read(sentence) not in _WITH_ONE_TAG:
        return sentence
    words = (with_tags_swapped(it) if EMPTY not in it[2:4] else it for it in sentence.words)
    return replace(sentence, words=tuple(words))


def encoder_trees(task: ParserTask, config: PlcfrsConfig) -> tuple[list[Sentence], list[Sentence]]:
    """Give training and dev data the phrases that the chart will build, and their heads' arcs."""

    def with_both(sentences: Sequence[Sentence]) -> list[Sentence]:
        rules, found = HeadRules.of(read_head_rules(config.head_rules)), []
        for sentence in sentences:
            if (tree := sentence.dependencies) and find_fault(tree):
                found.append(sentence)
                continue
            if config.attach_punctuation or config.resolve_crossing:
                shaped = reshaped(sentence, resolve=config.resolve_crossing, rules=rules)
            else:
                shaped = replace(sentence, constituents=constituency_view(sentence))
            found.append(replace(shaped, dependencies=dependency_view(sentence, rules)))
        return found

    return with_both(task.sentences), with_both(task.dev)


def train(
    sentences: Sequence[Sentence],
    dev: Sequence[Sentence],
    config: PlcfrsConfig,
    run: Run,
    *,
    has_encoder: bool = False,
) -> PlcfrsParser:
    treebank = PreparedTreebank.prepare(
        list(map(_by_own_tags, sentences)) if has_encoder else sentences,
        config.head_rules,
        attach_punctuation=config.attach_punctuation,
        resolve_crossing=config.resolve_crossing,
    )
    for_dependencies = treebank.finisher.is_for_dependencies
    extractor = Extractor(
        config,
        treebank.trees,
        treebank.head_rules,
        is_for_dependencies=for_dependencies,
        collapses_chains=has_encoder,
    )
    grammar = extractor.grammar()
    run.monitor.noted(f"{len(grammar.rules)} rules over {len(grammar.symbols)} symbols")
    spec = PlcfrsSpec(
        config=config,
        columns=treebank.columns.without(_unread_columns(config)),
        signatures=extractor.signatures,
        **treebank.facts(),
    )
    latent = None
    if config.cycles:
        latent = LatentGrammars.train(grammar, list(extractor.derivations()), config, run)
    if has_encoder:
        is_penn = not for_dependencies and format_read(sentences[0]) == "bracket"
        own = GuidanceSpec(head_sides=extractor.head_sides(grammar), is_penn=is_penn)
        return GuidedParser(grammar, spec, latent, own)
    parser = LatentParser(grammar, spec, latent) if latent else PlcfrsParser(grammar, spec)
    return parser.scored_on(dev, run)


def restore(contents: Contents, settings: Mapping[str, object]) -> PlcfrsParser:
    if "guidance" in contents.manifest:
        return GuidedParser.restore(contents, settings)
    kind = LatentParser if "latent" in contents.manifest else PlcfrsParser
    return kind.restore(contents, settings)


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
