"""The encoder as a stage. One pass gives scores for arcs, tags, lemmas and sentence ends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel

from beamparse.core.stage import HeldOut, Stage, TrainingData, Trial
from beamparse.core.stage_config import PipelineConfig
from beamparse.core.storage import Contents
from beamparse.errors import ConfigError, require, warn
from beamparse.evaluation.scores import Scores
from beamparse.evaluation.tags import right_columns
from beamparse.formats.conll09 import gold_words
from beamparse.formats.tokens import opens_paragraph
from beamparse.neural.scorer import NeuralScorer
from beamparse.neural.sentence_ends import settled
from beamparse.neural.spec import Outputs
from beamparse.tagging.tagset import TagInventory
from beamparse.trees.arc_scores import ArcScores
from beamparse.trees.evidence import Encoded, TagScores
from beamparse.trees.sentence import Sentence, extras, format_read, with_extras, with_words
from beamparse.trees.words import Word, untagged, with_universal_tags

# The weight of the arc scores where none was given or fitted.
_USUAL_WEIGHT = 0.12
_ARC_WEIGHTS = (0.0, 0.03, 0.06, 0.12, 0.25, 0.5, 2.0)
# The first of each leaves the linear model alone, so on dev data the encoder can only help it.
_TAG_WEIGHTS = (0.0, 0.03, 0.08, 0.2, 0.5, 2.0)
_LEMMA_THRESHOLDS = (2, 0.999, 0.99, 0.9, 0.7)
# Only the tokeniser of a multilingual encoder has this many characters.
_LARGE_TOKENISER = 2_000_000
# Enough to choose one number.
_WORDS_FOR_FITTING = 12_000


class _Trust(BaseModel):
    """How far the linear stages follow the network. The fields are file keys."""

    tag_weight: float | None
    """Without one, the network tags alone."""
    lemma_threshold: float = 2
    """The chance from which its lemma rule is taken."""
    settles_ends: bool = False


class Encoder(Stage[Sentence]):
    name = "network"
    needs = frozenset({"whole sentences"})
    fills = frozenset({"arc scores"})

    def __init__(
        self, scorer: NeuralScorer, trust: _Trust, config: PipelineConfig, record: dict[str, object]
    ) -> None:
        self._scorer, self._trust, self._record = scorer, trust, record
        self._has_given_weight = config.encoder_weight != "auto"
        self._weight = _USUAL_WEIGHT if config.encoder_weight == "auto" else config.encoder_weight
        self._inventory = TagInventory(scorer.spec.tags) if scorer.spec.tags else None

    def __call__(self, batch: Sequence[Sentence]) -> list[Sentence]:
        return list(map(self._with_evidence, batch, self._encoded(batch)))

    def resegment(
        self, batch: Sequence[Sentence], view: Callable[[Sentence], Sentence]
    ) -> list[Sentence]:
        if not self._trust.settles_ends:
            return list(batch)
        return settled(batch, lambda sentences: self._encoded(list(map(view, sentences))))

    @classmethod
    def is_wanted(cls, config: PipelineConfig) -> bool:
        return config.encoder != "none"

    @classmethod
    def obstacle(cls, data: TrainingData) -> str | None:
        """Raise, as the user has asked for an encoder, and should not first wait for the rest."""
        if data.derived_arcs is None:
            cause = "only the beam back-end takes an encoder; --rescore joins it to others"
            raise ConfigError(cause)
        require("neural", "torch")
        return None

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        from beamparse.neural.network.export import exported
        from beamparse.neural.network.training import EncoderHyperparameters, train
        from beamparse.neural.runtime import OnnxRunner

        config, run = data.config, data.run
        settings = EncoderHyperparameters(
            config.encoder,
            None if config.encoder_epochs == "auto" else config.encoder_epochs,
            None if config.learning_rate == "auto" else config.learning_rate,
            (config.jackknife or 0.5) if "tagger" in config.pipeline and data.tagged else 0.0,
            data.seed,
        )
        arcs, dev = data.derived_arcs() if data.derived_arcs else ((), ())
        gold = [gold_words(each) if settings.untagged else each.words for each in arcs]
        pairs = zip(arcs, with_universal_tags(gold), strict=True)
        arcs = [data.view(replace(each, words=words)) for each, words in pairs]
        runs_on = [
            "tokeniser" in config.pipeline
            and format_read(it) == "conllu"
            and not opens_paragraph(it)
            for it in data.sentences[1:]
        ]
        run.monitor.noted("the encoder's dev scores are without the beam")
        run = replace(run, checkpoint=run.checkpoint and encoder_checkpoint(run.checkpoint))
        network, record = train(arcs, [*runs_on, False], dev, settings, config.device, run)
        is_cut = config.vocabulary == "scripts"
        if (
            network.spec.is_pretrained
            and not is_cut
            and len(network.spec.encoder["tokeniser"]) > _LARGE_TOKENISER
        ):
            run.monitor.noted("--set vocabulary=scripts would make the model much smaller")
        graphs = exported(network, [each.words for each in arcs], only_their_scripts=is_cut)
        # Until dev data says more, only a pretrained encoder is trusted.
        trust = _Trust(tag_weight=0.2, lemma_threshold=0.99, settles_ends=any(runs_on))
        trust = trust if network.spec.is_pretrained else _Trust(tag_weight=0.03)
        return cls(
            NeuralScorer(network.spec, OnnxRunner.of(graphs, network.spec)), trust, config, record
        )

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig) -> Self:
        manifest = dict(contents.manifest)
        trust = _Trust.model_validate(manifest.pop("trust"))
        scorer = NeuralScorer.restore(Contents(manifest, contents.arrays), config.device)
        trust.settles_ends &= scorer.spec.finds_sentence_ends
        return cls(scorer, trust, config, {})

    def contents(self) -> Contents:
        return self._scorer.contents().with_part("trust", Contents(self._trust.model_dump(), {}))

    def annotate_held_out(self, held_out: Sequence[HeldOut], data: TrainingData) -> list[Sentence]:
        """Leave them alone: the encoder knows them by heart, and the beam learns without it."""
        return [each.sentence for each in held_out]

    def training_record(self) -> dict[str, object]:
        return self._record

    def tune(self, trial: Trial) -> dict[str, object]:
        every = math.ceil(sum(map(len, trial.dev)) / _WORDS_FOR_FITTING)
        gold = trial.dev[::every]
        if self._inventory:
            self._tune_trust(gold, trial)
        if self._has_given_weight:
            return {}
        inputs = self._remembered(trial.inputs[::every])

        def accuracy(weight: float) -> float:
            self._weight = weight
            found = Scores.of(
                gold, trial.parser.parse_all(trial.after(self(inputs)), trial.run.threads)
            )
            trial.run.monitor.noted(
                f"encoder weight {weight}: dev {found.main_name} {found.main:.2f}"
            )
            return found.main

        self._weight = max(_ARC_WEIGHTS, key=accuracy)
        if not self._weight:
            warn("the encoder adds nothing on the dev data; it may need more encoder_epochs")
        return {"encoder_weight": self._weight}

    def _tune_trust(self, gold: Sequence[Sentence], trial: Trial) -> None:
        bare = self._remembered([Sentence(untagged(each.words)) for each in gold])

        def right_values(key: str, value: float) -> int:
            setattr(self._trust, key, value)
            pairs = zip(gold, trial.after(self(bare)), strict=True)
            return sum(right_columns(*pair, universal_only=False).total() for pair in pairs)

        for key, values in ("tag_weight", _TAG_WEIGHTS), ("lemma_threshold", _LEMMA_THRESHOLDS):
            setattr(self._trust, key, max(values, key=partial(right_values, key)))

    def _encoded(self, batch: Sequence[Sentence]) -> list[Encoded]:
        """Run the network on those of the sentences that it has not read yet."""
        known = {it.words: it for each in batch if (it := extras(each).encoded)}
        new = list(dict.fromkeys(each.words for each in batch if each.words not in known))
        known |= zip(new, map(Encoded, new, self._scorer(new)), strict=True)
        return [known[each.words] for each in batch]

    def _remembered(self, batch: Sequence[Sentence]) -> list[Sentence]:
        pairs = zip(batch, self._encoded(batch), strict=True)
        return [with_extras(sentence, encoded=encoded) for sentence, encoded in pairs]

    def _with_evidence(self, sentence: Sentence, encoded: Encoded) -> Sentence:
        words, outputs = encoded
        spec, weight, tag_scores = self._scorer.spec, self._trust.tag_weight, None
        # A word has no more possible heads than the sentence has words.
        heads, scores = (outputs[key][:, : len(words)] for key in ("heads", "arcs"))
        arcs = ArcScores(heads.astype(np.intc, order="C"), scores.astype(np.float32), spec.labels)
        if spec.tags and weight is None:
            sentence = with_words(sentence, self._tagged(words, outputs))
        elif spec.tags and weight:
            tag_scores = TagScores(spec.tags, outputs["tags"] * np.float32(weight))
        return with_extras(
            sentence,
            arc_scores=arcs.times(self._weight),
            tag_scores=tag_scores,
            lemmas=self._lemmas(words, outputs) if spec.edits else None,
            encoded=None,
        )

    def _tagged(self, words: Sequence[Word], outputs: Outputs) -> Sequence[Word]:
        if self._inventory is None or self._inventory.is_complete(words):
            return words
        choices = (np.frombuffer(self._inventory.choices(*word[2:]), np.intc) for word in words)
        best = [
            each[row[each].argmax()] for each, row in zip(choices, outputs["tags"], strict=True)
        ]
        return self._inventory.fill(words, best)

    def _lemmas(self, words: Sequence[Word], outputs: Outputs) -> list[str | None]:
        edits, threshold = self._scorer.spec.edits, self._trust.lemma_threshold
        rows = zip(words, outputs["edits"].tolist(), outputs["edit_chances"].tolist(), strict=True)
        return [
            edits[number].apply(word.form)
            if chance >= threshold and number in range(len(edits))
            else None
            for word, number, chance in rows
        ]


def encoder_checkpoint(parser_checkpoint: Path) -> Path:
    return Path(f"{parser_checkpoint}.encoder")
