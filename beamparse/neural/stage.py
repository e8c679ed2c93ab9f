"""The encoder as a stage. One pass gives scores for arcs, spans, tags, lemmas and sentence ends."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Self

from beamparse.core.stage import NO_PHRASES, Lender, PipelineConfig, TrainedStage, TrainingData
from beamparse.core.storage import Contents
from beamparse.core.streaming import Arc
from beamparse.core.training import Membership, encoder_checkpoint
from beamparse.core.view import TextView
from beamparse.formats.conll09 import gold_words
from beamparse.formats.tokens import opens_paragraph
from beamparse.neural.examples import EncoderHyperparameters, EncoderTask
from beamparse.neural.heads import Heads, InterpolationWeights, settled_ends, sure_ends
from beamparse.neural.inputs import UNSEEN_WORD, Outputs
from beamparse.neural.pieces import LARGE_TOKENISER
from beamparse.neural.scorer import NeuralScorer
from beamparse.tagging.tagset import TagInventory, Tags
from beamparse.tagging.tokeniser.segments import is_ideographic
from beamparse.trees.batch import Batch
from beamparse.trees.conversion import dependency_view
from beamparse.trees.sentence import any_has_arcs, format_read, with_tree
from beamparse.trees.words import Word, with_universal_tags

# The weight of the scores where none was given or fitted: in the beam, and beside a grammar.
_USUAL_WEIGHT, USUAL_SPAN_WEIGHT = 0.12, 2.0
_UNSEEN_WORDS = 3
# A stream that is forked, or takes a word back, reads its prefixes again.
_CACHED_PREFIXES = 600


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
        usual = USUAL_SPAN_WEIGHT if scorer.spec.guides_grammar else _USUAL_WEIGHT
        arc_weight = usual if config.encoder_weight == "auto" else config.encoder_weight
        self.scorer, self._view = scorer.for_treebank(config.treebank), view
        self.scorer.phrases = config.phrases_like
        self.heads = Heads(self.scorer, weights, arc_weight)
        self.prefix_arcs = lru_cache(_CACHED_PREFIXES)(self._prefix_arcs)
        self.record: dict[str, object] = {}
        """The epochs and scores of its training, if that was in this process."""

    def with_phrases(self, name: str) -> Self:
        """Return an encoder whose span head goes by this treebank."""
        own = copy.copy(self)
        own.scorer = copy.copy(self.scorer)
        own.scorer.phrases = name
        return own

    def annotate(self, batch: Batch) -> None:
        if batch.arc_scores:
            return  # It has run already, right after the tokeniser.
        known: dict[tuple[Word, ...], Outputs] = {}
        if batch.end_margins and self.heads.weights.settles_ends:
            self._redraw(batch, sure_ends(batch))
            self._redraw(batch, settled_ends(batch, self._outputs(batch, known)))
        self.heads.fill(batch, self._outputs(batch, known))

    def _prefix_arcs(self, words: tuple[Word, ...]) -> tuple[Arc | None, ...]:
        """Hidden words at the end tell the network that the sentence goes on."""
        [outputs] = self.scorer([words + (Word(UNSEEN_WORD),) * _UNSEEN_WORDS])
        return tuple(self.heads.prefix_arcs(outputs, len(words)))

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
    def train(cls, treebanks: Sequence[TrainingData]) -> list[Self]:
        from beamparse.neural.network.export import exported
        from beamparse.neural.network.recovery import EarlierNetwork
        from beamparse.neural.network.training import train
        from beamparse.neural.runtime import OnnxRunner

        first = treebanks[0]
        config, run, old = first.config, first.run, first.earlier(Encoder)
        tags = "tagger" in config.pipeline and any(data.tagged for data in treebanks)
        settings = EncoderHyperparameters(
            config.encoder,
            None if config.encoder_epochs == "auto" else config.encoder_epochs,
            None if config.learning_rate == "auto" else config.learning_rate,
            (config.jackknife or 0.5) if tags else 0.0,
            first.seed,
            None if config.encoder_layers == "all" else config.encoder_layers,
            config.embedding_bits == 2,
        )
        tasks = [_task(data, tags=tags) for data in treebanks]
        lent = [_lent_task(tasks[0], each) for each in first.lenders]
        is_same_language = all(data.is_same_language for data in treebanks)
        earlier = None
        if old:
            saved = old.scorer
            earlier = EarlierNetwork(
                saved.spec,
                saved.runner,
                saved.treebank,
                is_same_language,
                saved.phrases,
                keeps_spans=bool(config.phrases),
            )
        run.monitor.noted("the encoder's dev scores are without the beam")
        run = replace(run, checkpoint=run.checkpoint and encoder_checkpoint(run.checkpoint))
        network, progress = train([*tasks, *lent], settings, config.device, run, earlier)
        spec, is_cut = network.spec, config.vocabulary == "scripts"
        is_whole = spec.is_pretrained and not is_cut and not network.known_pieces
        is_whole &= not spec.encoder.get("has_product_embeddings")
        if is_whole and len(spec.encoder["tokeniser"]) > LARGE_TOKENISER:
            run.monitor.noted("--set embedding_bits=2 or vocabulary=scripts makes a smaller model")
        seen = [(each.words, task.membership.name) for task in tasks for each in task.sentences]
        graphs = exported(network, seen, only_their_scripts=is_cut)
        scorer, encoders = NeuralScorer(spec, OnnxRunner.of(graphs, spec)), []
        records = progress["records"][1 : len(tasks) + 1]
        for data, task, record in zip(treebanks, tasks, records, strict=True):
            weights, own = _first_weights(data, task, is_pretrained=spec.is_pretrained)
            slope, offset = progress["calibration"] or weights.calibration
            weights.calibration = slope, offset
            encoders.append(
                cls(scorer.for_treebank(own.treebank, task.tags), weights, own, data.view)
            )
            encoders[-1].record = record
        return encoders

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig, view: TextView) -> Self:
        manifest = dict(contents.manifest)
        weights = InterpolationWeights.model_validate(manifest.pop("trust"))
        scorer = NeuralScorer.restore(
            Contents(manifest, contents.arrays),
            config.device,
            gives_lemmas=weights.lemma_threshold <= 1,
            gives_phrases=config.phrases_like != NO_PHRASES,
        )
        weights.settles_ends &= scorer.spec.finds_sentence_ends
        return cls(scorer, weights, config, view)

    def contents(self) -> Contents:
        weights = Contents(self.heads.weights.model_dump(), {})
        return self.scorer.contents().with_part("trust", weights)


def _task(data: TrainingData, *, tags: bool) -> EncoderTask:
    assert data.encoder_trees
    arcs, dev = data.encoder_trees()
    gold = with_universal_tags([gold_words(each) if tags else each.words for each in arcs])
    pairs = zip(arcs, gold, strict=True)
    arcs = [data.view.normalised(replace(each, words=words)) for each, words in pairs]
    has_text = "tokeniser" in data.config.pipeline and data.has_real_text
    runs_on = [
        has_text and format_read(each) == "conllu" and not opens_paragraph(each)
        for each in data.sentences[1:]
    ]
    old, words = data.earlier(Encoder), [each.words for each in arcs]
    known = (
        TagInventory(old.scorer.tags) if old and old.scorer.tags and data.is_same_language else None
    )
    labels: Sequence[Tags] = ()
    if tags and data.tagged:
        is_kept = known is not None and known.covers(words)
        labels = (known.extended(words) if known and is_kept else TagInventory.learn(words)).labels
    elif known and "tagger" in data.config.pipeline:
        labels = known.labels
    has_letters = has_text and data.config.encoder != "bilstm"
    has_letters &= is_ideographic("".join(word.form for each in words for word in each))
    task = EncoderTask(arcs, [*runs_on, False], dev, data.membership, labels, has_letters)
    # A teacher's arcs are of no use to a network that learns the arcs inside phrases.
    if data.encoder_text and any_has_arcs(data.sentences):
        arcs_of = partial(map, lambda each: with_tree(each, dependency_view(each)))
        return task._replace(distilled=data.encoder_text.then(arcs_of))
    return task


def _lent_task(borrower: EncoderTask, lender: Lender) -> EncoderTask:
    """The encoder reads these sentences as the borrower's, since one pass is to serve both."""
    place = Membership(borrower.membership.name, lender.repeats)
    ends = [False] * len(lender.sentences)
    return EncoderTask(
        lender.sentences, ends, lender.dev, place, borrower.tags, phrases=lender.name
    )


def _first_weights(
    data: TrainingData, task: EncoderTask, *, is_pretrained: bool
) -> tuple[InterpolationWeights, PipelineConfig]:
    """Say how far to follow a network until dev data says more: as before, or far if pretrained."""
    old, config = data.earlier(Encoder), data.config
    if old and old.heads.weights.tag_weight is not None and data.is_same_language:
        is_alike = old.scorer.spec.guides_grammar == task.has_spans
        if config.encoder_weight == "auto" and old.heads.arc_weight and is_alike:
            config = config.changed({"encoder_weight": old.heads.arc_weight})
        return old.heads.weights.model_copy(), config
    if not is_pretrained:
        return InterpolationWeights(tag_weight=0.03), config
    ends = any(task.runs_on)
    return InterpolationWeights(tag_weight=0.2, lemma_threshold=0.99, settles_ends=ends), config
