"""One run of training, from the user's files to the saved model."""

import os
import pkgutil
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beamparse.core.config import read_head_rules
from beamparse.core.parser import Parser
from beamparse.core.stage import NO_PHRASES
from beamparse.core.storage import opens_as_model
from beamparse.core.training import Monitor, Run, encoder_checkpoint
from beamparse.errors import ConfigError, require, unknown, warn
from beamparse.formats.files import (
    STANDARD_STREAM,
    StrPath,
    check_not_claimed,
    check_sources,
    guarded_destinations,
    is_replaceable,
)
from beamparse.formats.folders import check_destination, splits_of
from beamparse.formats.options import ReadOptions
from beamparse.linear.labeller import Hyperparameters
from beamparse.pipeline.backends import Setup, configure
from beamparse.pipeline.catalogue import installed_models, model_file
from beamparse.pipeline.corpus import Treebank, Treebanks, gold_sentences, paths_of
from beamparse.pipeline.distillation import Unlabelled, distil
from beamparse.pipeline.initial import Initial
from beamparse.pipeline.lending import grammar_setup, with_teachers_trees
from beamparse.pipeline.loading import Model, restored
from beamparse.pipeline.multilingual import with_identifier
from beamparse.pipeline.training import TrainingCorpus, train, with_pool
from beamparse.pipeline.treebank import check_one_kind, summary, warn_of_two_schemes
from beamparse.pipeline.treebanks import stored
from beamparse.trees.sentence import any_has_arcs
from beamparse.trees.text import UNDETERMINED

_NAME = re.compile(r"\w[\w.-]*")

_ITEMS_OF_LABELLERS = {
    "tokeniser": "tagging.tokeniser.segments:Segment",
    "expander": "trees.words:Word",
    "homographs": "tagging.tokeniser.homographs:Neighbours",
    "tagger": "tagging.lexicon:TaggerInput",
    "lemmatiser": "trees.words:Word",
    "nodes": "parsers.transition.node_classifier:Surroundings",
    "speech": "pipeline.speech:Boundary",
}


@dataclass(frozen=True)
class Job:
    """The arguments of `train`."""

    treebank: Treebanks
    output: StrPath | None = None
    dev: Treebanks | None = None
    backend: str | None = None
    preset: StrPath | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    threads: int = 1
    reading: ReadOptions = field(default_factory=ReadOptions)
    partial: bool = False
    unlabelled: Unlabelled = field(default_factory=Unlabelled)
    initial: StrPath | Model | None = None

    @guarded_destinations()
    def run(self, monitor: Monitor) -> Model:
        """Read the data, train, and save the model. Checkpoints lie beside it until it is saved."""
        if self.output is not None:
            check_destination(self.output, *self.inputs())
        setup, initial = self.setup()
        is_kept = self.output is not None and is_replaceable(self.output)
        checkpoint = Path(f"{Path(self.output or '')}.checkpoint") if is_kept else None
        self.check(setup, initial, checkpoint)
        with tempfile.TemporaryDirectory() as folder:
            spool = _work_files(checkpoint or Path(folder, "checkpoint"))[-1]
            run = Run(max(self.threads, 1), checkpoint, monitor)
            model = Model(self._written_grammar(setup) or self._trained(setup, run, spool, initial))
        if self.output is not None:
            model.save(self.output)
        for path in _work_files(checkpoint) if checkpoint else ():
            path.unlink(missing_ok=True)
        return model

    def setup(self) -> tuple[Setup, Initial | None]:
        settings, initial = dict(self.settings), None
        chosen = settings.pop("treebank", None)
        if self.initial is not None:
            initial = Initial(self.initial, chosen)
        elif chosen is not None:
            raise ConfigError("in training, 'treebank' chooses among those of an --initial model")
        backend = self.backend or (initial.backend if initial and not self.preset else None)
        setup = configure(backend, self.preset, settings, initial.inherited() if initial else {})
        if not initial and _is_model(setup.pipeline.encoder):
            initial = Initial(setup.pipeline.encoder, only_encoder=True)
            setup = setup._replace(pipeline=setup.pipeline.changed(initial.inherited()))
        if initial:
            initial.check(setup)
        return setup, initial

    def inputs(self) -> list[StrPath]:
        files, teacher, _ = self.unlabelled
        models = [it for it in (teacher, self.initial) if isinstance(it, str | os.PathLike)]
        treebanks = [*by_name(self.treebank).values(), *by_name(self.dev or ()).values()]
        paths = (path for each in treebanks for path in paths_of(each))
        return [*paths, *files, *map(model_file, models)]

    def _corpora(self, monitor: Monitor) -> list[TrainingCorpus]:
        """Read each treebank and its dev data. Dev data without a name is for the first."""
        treebanks, devs = by_name(self.treebank), by_name(self.dev or ())
        if unnamed := devs.pop("", None):
            devs[next(iter(treebanks))] = unnamed
        for name in devs.keys() - treebanks.keys():
            raise ConfigError(
                f"dev data for an {unknown('treebank', name, filter(None, treebanks))}"
            )
        return [self._corpus(name, it, devs.get(name), monitor) for name, it in treebanks.items()]

    def _corpus(
        self, name: str, treebank: Treebank, dev: Treebank | None, monitor: Monitor
    ) -> TrainingCorpus:
        treebank, found_dev = _with_folders_opened(treebank, monitor)
        sentences = gold_sentences(
            treebank, self.reading, partial=self.partial, advises_partial=True
        )
        check_one_kind(sentences)
        dev = dev or found_dev
        held_out = gold_sentences(dev, self.reading, partial=self.partial) if dev else []
        held_out = [each for each in held_out if each.dependencies or each.constituents]
        monitor.noted(f"{name}: {summary(sentences)}" if name else summary(sentences))
        warn_of_two_schemes(sentences, held_out)
        return TrainingCorpus(sentences, held_out, name=name)

    def check(self, setup: Setup, initial: Initial | None, checkpoint: Path | None = None) -> None:
        files, teacher, _ = self.unlabelled
        if len(by_name(self.treebank)) > 1 and not setup.backend.learns_online:
            raise ConfigError("only the beam back-end tells several treebanks apart")
        names = list(filter(None, by_name(self.treebank)))
        for name in sorted(
            {*setup.pipeline.languages, *setup.pipeline.pretokenised, *setup.pipeline.phrases}
            - {*names}
        ):
            raise ConfigError(f"the settings name an {unknown('treebank', name, names)}")
        if setup.pipeline.languages and UNDETERMINED in names:
            raise ConfigError(
                f"no treebank can be called {UNDETERMINED}, which is any other language"
            )
        _check_phrases(setup, names, initial)
        if teacher is not None and not files and not setup.pipeline.phrases:
            raise ConfigError("a teacher needs text to parse; name it with --unlabelled")
        given = setup.config.model_dump()
        is_conditioned = given.get("hidden") and given.get("left_factoring")
        if teacher is not None and not (setup.backend.learns_online or is_conditioned):
            raise ConfigError(
                "only the beam, and a PITAG with head conditioning, learn from a teacher"
            )
        if STANDARD_STREAM in files:
            raise ConfigError("unlabelled text is read more than once, and so must be a file")
        check_sources(*files)
        # Templates and head rules are read only after long work, and an encoder by its library.
        for _, value in (*setup.config, *setup.pipeline):
            if isinstance(value, str) and Path(value).suffix:
                check_not_claimed(value)
        for path in Path(setup.pipeline.encoder).glob("*"):
            if not opens_as_model(path):
                check_not_claimed(path)
        for path in _work_files(checkpoint) if checkpoint else ():
            with guarded_destinations():
                check_destination(path, *self.inputs())
        # An initial model has its own templates, whose file may be long gone.
        if initial and setup.backend.learns_online and "templates" in initial.inherited():
            read_head_rules(given["head_rules"])
        else:
            setup.backend.check(setup.config)
        if names and {*names} <= {*setup.pipeline.pretokenised}:
            raise ConfigError("`pretokenised` leaves no treebank to teach the tokeniser")
        _check_labellers(setup.pipeline.labellers)
        if setup.pipeline.encoder != "none":
            _check_encoder(setup)

    def _written_grammar(self, setup: Setup) -> Parser | None:
        read, config = setup.backend.from_grammar, setup.config
        paths = paths_of(next(iter(by_name(self.treebank).values())))
        parser = read(paths, config, self.reading.encoding) if read else None
        if parser and (self.dev or self.settings.keys() - config.search_settings - {"pipeline"}):
            warn(
                "a written grammar is used as it is: only settings of search apply, and no dev data"
            )
        return parser

    def prepared(
        self, setup: Setup, run: Run, spool: Path, initial: Initial | None
    ) -> list[TrainingCorpus]:
        """Read all data. A teacher's parses, which wait in `spool`, join the first treebank."""
        corpora = self._corpora(run.monitor)
        lenders = [each for each in corpora if each.name in setup.pipeline.phrases]
        corpora = [each for each in corpora if each.name not in setup.pipeline.phrases]
        first, *others = with_pool(corpora) if setup.pipeline.languages else corpora
        teacher = self.unlabelled.parser(for_dependencies=True) if lenders else None
        for each in lenders:
            run.monitor.noted(
                f"{each.name}: {'the teacher parses it' if teacher else 'it lends its phrases'}"
            )
            others.append(
                each._replace(sentences=with_teachers_trees(each.sentences, teacher, run))
            )
        distilled = None
        if self.unlabelled.teacher is not None and self.unlabelled.files:
            has_arcs = any_has_arcs(first.sentences)
            distilled = distil(self.unlabelled, spool, setup.seed, run, for_dependencies=has_arcs)
        elif self.unlabelled.files:
            run.monitor.noted(
                "without a teacher, the unlabelled text teaches only abbreviations and words"
            )
        if initial and not setup.backend.learns_online and setup.pipeline.encoder == "none":
            warn("a grammar cannot go on from a beam parser; only the stages before it do")
        return [first._replace(unlabelled=self.unlabelled.paragraphs, distilled=distilled), *others]

    def _trained(self, setup: Setup, run: Run, spool: Path, initial: Initial | None) -> Parser:
        corpora = self.prepared(setup, run, spool, initial)
        pipelines = train(corpora, setup, run, initial)
        if len(pipelines) == 1:
            return pipelines[0]
        contents = stored(pipelines)
        if defaults := setup.pipeline.languages:
            contents = with_identifier(
                contents, defaults, {it.name: it.sentences for it in corpora}
            )
        return restored(contents, pipelines[0].run_settings())


def _is_model(encoder: str) -> bool:
    """Tell a model, whose encoder is to go on alone, from a hub's name or a folder."""
    return encoder not in ("none", "bilstm") and (
        Path(encoder).is_file() or encoder in installed_models(encoder)
    )


def _check_phrases(setup: Setup, names: Sequence[str], initial: Initial | None) -> None:
    config = setup.pipeline
    kept = initial.phrases if initial and config.encoder != "none" else ()
    if config.phrases_like not in ("auto", NO_PHRASES, *config.phrases, *kept):
        raise ConfigError(f"phrases_like is {config.phrases_like!r}, which is not among `phrases`")
    if config.phrases:
        if config.encoder == "none" or "tagger" not in config.pipeline or config.languages:
            raise ConfigError(
                "`phrases` is for a model of one language, with a tagger and an encoder"
            )
        if {*names} <= {*config.phrases}:
            advice = "for phrases alone, use --backend plcfrs"
            raise ConfigError(f"`phrases` leaves no treebank for the dependencies; {advice}")
        grammar = grammar_setup(setup)
        grammar.backend.check(grammar.config)


def by_name(treebanks: Treebanks) -> dict[str, Treebank]:
    """Return named treebanks as they are, and any other under the empty name."""
    if not isinstance(treebanks, Mapping):
        return {"": treebanks}
    for name in treebanks:
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise ConfigError(
                f"a treebank's name has letters, digits, `_`, `-` and `.`, not {name!r}"
            )
    return dict(treebanks) or {"": ()}


def _work_files(checkpoint: Path) -> tuple[Path, Path, Path]:
    """Name the checkpoints of parser and encoder, and the file of the teacher's parses."""
    return checkpoint, encoder_checkpoint(checkpoint), Path(f"{checkpoint}.distilled")


def _with_folders_opened(treebank: Treebank, monitor: Monitor) -> tuple[Treebank, list[Path]]:
    """Put the training files of each folder in its place, and return its dev files too."""
    items = treebank if isinstance(treebank, list | tuple) else [treebank]
    opened: list[Any] = []
    dev: list[Path] = []
    for item in items:
        if isinstance(item, str | os.PathLike) and Path(item).is_dir():
            own, own_dev = splits_of(Path(item))
            monitor.noted(f"{os.fspath(item)}: {len(own)} training and {len(own_dev)} dev files")
            opened, dev = opened + own, dev + own_dev
        else:
            opened.append(item)
    has_folders = any(Path(path).is_dir() for path in paths_of(treebank))
    return opened if has_folders else treebank, dev


def _check_encoder(setup: Setup) -> None:
    if setup.backend.encoder_trees is None:
        raise ConfigError(
            "only the beam and plcfrs back-ends take an encoder; --rescore joins it to others"
        )
    require("neural", "torch")
    require("neural", "onnx")


def _check_labellers(file: str) -> None:
    """Compile every table of a user's file, so that a fault in the last shows before training."""
    for name, kind in _ITEMS_OF_LABELLERS.items() if file != "labellers" else ():
        Hyperparameters.read(file, name, pkgutil.resolve_name(f"beamparse.{kind}"))
