"""The encoder as a stage. One pass gives scores for arcs, tags, lemmas and sentence ends."""

from dataclasses import replace
from typing import Self

from beamparse.core.stage import PipelineConfig, TrainedStage, TrainingData
from beamparse.core.storage import Contents
from beamparse.core.training import encoder_checkpoint
from beamparse.core.view import TextView
from beamparse.formats.conll09 import gold_words
from beamparse.formats.tokens import opens_paragraph
from beamparse.neural.heads import Heads, InterpolationWeights, settled_ends, sure_ends
from beamparse.neural.inputs import Outputs
from beamparse.neural.scorer import NeuralScorer
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import format_read
from beamparse.trees.words import Word, with_universal_tags

# The weight of the arc scores where none was given or fitted.
_USUAL_WEIGHT = 0.12
# Only the tokeniser of a multilingual encoder has this many characters.
_LARGE_TOKENISER = 2_000_000


class Encoder(TrainedStage):
    needs = frozenset({"whole sentences"})
    fills = frozenset({"arc scores"})

    def __init__(
        self,
        scorer: NeuralScorer,
        weights: InterpolationWeights,
        config: PipelineConfig,
        view: TextView,
    ) -> None:
        arc_weight = _USUAL_WEIGHT if config.encoder_weight == "auto" else config.encoder_weight
        self.scorer, self.heads, self._view = scorer, Heads(scorer.spec, weights, arc_weight), view
        self.record: dict[str, object] = {}
        """The epochs and scores of its training, if that was in this process."""

    def annotate(self, batch: Batch) -> None:
        if batch.arc_scores:
            return  # It has run already, right after the tokeniser.
        known: dict[tuple[Word, ...], Outputs] = {}
        if batch.end_margins and self.heads.weights.settles_ends:
            self._redraw(batch, sure_ends(batch))
            self._redraw(batch, settled_ends(batch, self._outputs(batch, known)))
        self.heads.fill(batch, self._outputs(batch, known))

    def _redraw(self, batch: Batch, ends: list[int]) -> None:
        batch.set_sentence_ends(ends)
        self._view.annotate(batch)  # A sentence in capitals has a view of its own.

    def _outputs(self, batch: Batch, known: dict[tuple[Word, ...], Outputs]) -> list[Outputs]:
        """Run the network on those of the sentences that it has not read yet."""
        sentences = batch.viewed_words()
        new = [words for words in dict.fromkeys(sentences) if words not in known]
        known.update(zip(new, self.scorer(new), strict=True))
        return [known[words] for words in sentences]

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
        arcs = [data.view.normalised(replace(each, words=words)) for each, words in pairs]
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
        # Until dev data says more, only a pretrained encoder is followed far.
        weights = InterpolationWeights(tag_weight=0.03)
        if network.spec.is_pretrained:
            weights = InterpolationWeights(
                tag_weight=0.2, lemma_threshold=0.99, settles_ends=any(runs_on)
            )
        scorer = NeuralScorer(network.spec, OnnxRunner.of(graphs, network.spec))
        encoder = cls(scorer, weights, config, data.view)
        encoder.record = record
        return encoder

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig, view: TextView) -> Self:
        manifest = dict(contents.manifest)
        weights = InterpolationWeights.model_validate(manifest.pop("trust"))
        scorer = NeuralScorer.restore(Contents(manifest, contents.arrays), config.device)
        weights.settles_ends &= scorer.spec.finds_sentence_ends
        return cls(scorer, weights, config, view)

    def contents(self) -> Contents:
        weights = Contents(self.heads.weights.model_dump(), {})
        return self.scorer.contents().with_part("trust", weights)
