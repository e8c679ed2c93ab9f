"""One run of training, from the user's files to the saved model."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beamparse.core.parser import Parser
from beamparse.core.scorer import Scorer
from beamparse.core.storage import opens_as_model
from beamparse.core.training import Monitor, Run, encoder_checkpoint
from beamparse.errors import ConfigError, warn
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
from beamparse.pipeline.backends import Setup, configure
from beamparse.pipeline.corpus import Treebank, gold_sentences, paths_of
from beamparse.pipeline.distillation import Unlabelled, distil
from beamparse.pipeline.loading import Model
from beamparse.pipeline.training import TrainingCorpus, train
from beamparse.pipeline.treebank import summary, warn_of_unlike_labels


@dataclass(frozen=True)
class Job:
    """The arguments of `train`."""

    treebank: Treebank
    output: StrPath | None = None
    dev: Treebank | None = None
    backend: str | None = None
    preset: StrPath | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    threads: int = 1
    reading: ReadOptions = field(default_factory=ReadOptions)
    partial: bool = False
    unlabelled: Unlabelled = field(default_factory=Unlabelled)

    @guarded_destinations()
    def run(self, monitor: Monitor) -> Model:
        """Read the data, train, and save the model. Checkpoints lie beside it until it is saved."""
        if self.output is not None:
            check_destination(self.output, *self._inputs())
        setup = configure(self.backend, self.preset, self.settings)
        is_kept = self.output is not None and is_replaceable(self.output)
        checkpoint = Path(f"{Path(self.output or '')}.checkpoint") if is_kept else None
        self._check(setup, checkpoint)
        with tempfile.TemporaryDirectory() as folder:
            spool = _work_files(checkpoint or Path(folder, "checkpoint"))[-1]
            run = Run(max(self.threads, 1), checkpoint, monitor)
            model = Model(self._written_grammar(setup) or self._trained(setup, run, spool))
        if self.output is not None:
            model.save(self.output)
        for path in _work_files(checkpoint) if checkpoint else ():
            path.unlink(missing_ok=True)
        return model

    def _inputs(self) -> list[StrPath]:
        files, teacher, _ = self.unlabelled
        teachers = [] if teacher is None or isinstance(teacher, Scorer) else [teacher]
        return [*paths_of(self.treebank), *paths_of(self.dev or ()), *files, *teachers]

    def _check(self, setup: Setup, checkpoint: Path | None) -> None:
        files, teacher, _ = self.unlabelled
        if teacher is not None and not files:
            raise ConfigError("a teacher needs text to parse; name it with --unlabelled")
        if teacher is not None and not setup.backend.train_on_partial_trees:
            raise ConfigError("only the beam back-end learns from a teacher")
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
                check_destination(path, *self._inputs())

    def _written_grammar(self, setup: Setup) -> Parser | None:
        read, config = setup.backend.from_grammar, setup.config
        parser = read(paths_of(self.treebank), config, self.reading.encoding) if read else None
        if parser and (self.dev or self.settings.keys() - config.search_settings - {"pipeline"}):
            warn(
                "a written grammar is used as it is: only settings of search apply, and no dev data"
            )
        return parser

    def _trained(self, setup: Setup, run: Run, spool: Path) -> Parser:
        treebank, found_dev = _with_folders_opened(self.treebank, run.monitor)
        sentences = gold_sentences(
            treebank, self.reading, partial=self.partial, advises_partial=True
        )
        dev = self.dev or found_dev
        dev_sentences = gold_sentences(dev, self.reading, partial=self.partial) if dev else []
        dev_sentences = [each for each in dev_sentences if each.dependencies or each.constituents]
        run.monitor.noted(summary(sentences))
        warn_of_unlike_labels(sentences, dev_sentences)
        distilled = None
        if self.unlabelled.teacher is not None:
            distilled = distil(self.unlabelled, spool, setup.pipeline.passes, setup.seed, run)
        elif self.unlabelled.files:
            run.monitor.noted("without a teacher, the unlabelled text teaches only abbreviations")
        corpus = TrainingCorpus(sentences, dev_sentences, self.unlabelled.paragraphs, distilled)
        return train(corpus, setup, run)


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
