"""The tokeniser as a stage: training it, saving it, and running it over passages."""

import itertools
import math
import random
from collections.abc import Callable, Container, Iterable, Sequence
from functools import partial
from typing import Self

from pydantic import BaseModel

from beamparse.core.stage import PipelineConfig, TrainedStage, TrainingData
from beamparse.core.storage import Contents
from beamparse.core.view import TextView
from beamparse.errors import warn
from beamparse.formats.tokens import tokens_of
from beamparse.linear.labeller import Hyperparameters, Labeller, Task
from beamparse.tagging.edits import EditClassifier, EditTask, Prior
from beamparse.tagging.languages import rules_of
from beamparse.tagging.tokeniser import abbreviations
from beamparse.tagging.tokeniser.examples import (
    altered_copies,
    closed_contractions,
    examples_of,
    paragraphs_of,
)
from beamparse.tagging.tokeniser.homographs import Homographs, Neighbours
from beamparse.tagging.tokeniser.segments import Segment, Segmenter, usual_casing
from beamparse.tagging.tokeniser.spacing import rebuilt, with_usual_spacing
from beamparse.tagging.tokeniser.splitting import Split, Splitter
from beamparse.trees import limits
from beamparse.trees.batch import Batch
from beamparse.trees.normalisation import FULL_VIEW, Normaliser
from beamparse.trees.sentence import format_read, has_spacing
from beamparse.trees.text import UNDETERMINED, SurfaceToken
from beamparse.trees.words import Word, is_private

_FACTORS = [["inside"], ["token", "end"], ["sentence", "end"]]
_DISTILLED_WORDS = 400_000
# A treebank with fewer tokens that no space follows has text that was already tokenised.
_SHARE_UNSPACED = 0.01
_SHARE_SPACED = 0.05
_KNOWN_STEM, _LONGEST_CLITIC = 0.5, 2
_SHORTEST_CUT, _LONGEST_CUT = 8, 60


class _TokeniserSpec(BaseModel):
    """The fields are file keys."""

    spaced: bool
    """Whether a token may hold a space, as in Vietnamese."""
    has_rules: bool
    """Whether addresses, initials and the layout of lines narrow the model's choices."""
    keeps_stops: bool
    """Whether the stop of an abbreviation is part of its token."""
    abbreviations: list[str]
    casing: dict[str, str]
    contractions: list[str] | None
    """If their class is closed, the only tokens of letters alone that stand for several words."""
    words: list[str] = []
    """If any word may have clitics, the words that are known. They speak for a way to part it."""
    kept: str
    """The characters that its view of text leaves as they are."""

    def after(self, earlier: "_TokeniserSpec") -> "_TokeniserSpec":
        """Add our words to those of an earlier tokeniser, which has seen more text."""
        added = {
            "spaced": self.spaced or earlier.spaced,
            "abbreviations": list(dict.fromkeys([*self.abbreviations, *earlier.abbreviations])),
            "casing": self.casing | earlier.casing,
        }
        return earlier.model_copy(update=added)

    def prior(self) -> Prior | None:
        return partial(_how_known, dict.fromkeys(self.words)) if self.words else None

    def segmenter(self, config: PipelineConfig) -> Segmenter:
        known = [*self.abbreviations, *config.abbreviations]
        return Segmenter(
            Normaliser(self.kept),
            self.casing,
            abbreviations.Abbreviations(known, finds_initials=self.has_rules),
            spaced=self.spaced,
            has_rules=self.has_rules,
        )


class Tokeniser(TrainedStage):
    needs = frozenset({"text"})
    fills = frozenset({"words", "whole sentences"})

    def __init__(
        self,
        spec: _TokeniserSpec,
        labeller: Labeller[Segment],
        expander: EditClassifier | None,
        homographs: Homographs | None,
        config: PipelineConfig,
    ) -> None:
        self.spec, self.labeller, self.expander = spec, labeller, expander
        self.homographs = homographs
        self.is_cut_later: Callable[[Sequence[SurfaceToken]], bool] = lambda tokens: False
        """Whether something else will find the sentences of a passage."""
        self._gives_margins = spec.has_rules and config.encoder != "none"
        self.splitter = Splitter(
            spec.segmenter(config),
            labeller,
            expander,
            homographs,
            Normaliser(spec.kept),
            contractions=spec.contractions,
            keeps_stops=spec.keeps_stops,
            has_rules=spec.has_rules,
            language=rules_of(config.language),
        )

    def annotate(self, batch: Batch) -> None:
        tokens, passage_ends, sentence_ends = list[SurfaceToken](), [], list[int]()
        has_margins = self._gives_margins and not all(it.is_one_sentence for it in batch.passages)
        for place, passage in enumerate(batch.passages):
            own = batch.passages[place] = passage.own_part(self._end_near_middle)
            text = own.text if passage.overlap_after else own.text.rstrip() + " "
            split = self.splitter.split(
                text, own.start, with_margins=has_margins, is_sentence=own.is_one_sentence
            )
            ends, margins = split.ends, split.margins
            if own.is_one_sentence:
                ends = ends[-1:]
                margins = [*[-math.inf] * (len(margins) - 1), *margins[-1:]]
            elif any(b - a > limits.WORDS_FROM_TEXT for a, b in itertools.pairwise([0, *ends])):
                cause = f"text with no sentence end in {limits.WORDS_FROM_TEXT} tokens is cut"
                if not self.is_cut_later(split.tokens):
                    warn(f"{own.file}: {cause}")
                ends = _with_cuts(self.splitter.split(text, own.start, with_margins=True))
            sentence_ends += [len(tokens) + end for end in ends]
            tokens += split.tokens
            passage_ends.append(len(tokens))
            batch.end_margins += margins
        batch.set_tokens(tokens, passage_ends)
        batch.set_sentence_ends(sentence_ends)

    @classmethod
    def train(cls, treebanks: Sequence[TrainingData]) -> list[Self]:
        """Treebanks share the weights that find ends. Each has its own multiword tokens."""
        parts, tasks = zip(*map(cls._prepared, treebanks), strict=True)
        config, seed = treebanks[0].config, treebanks[0].seed
        settings = Hyperparameters.read(config.labellers, "tokeniser", Segment)
        trained = zip(parts, Labeller.train(Segment, settings, tasks, seed), treebanks, strict=True)
        return [
            cls(spec, labeller, expander, homographs, data.config)
            for (spec, expander, homographs), labeller, data in trained
        ]

    @classmethod
    def _prepared(
        cls, data: TrainingData
    ) -> tuple[tuple[_TokeniserSpec, EditClassifier | None, Homographs | None], Task[Segment]]:
        """Train all but the labeller, and say what that is to learn."""
        old = data.earlier(Tokeniser)
        kept = old if data.is_same_language else None
        own = [each for each in data.as_written if has_spacing(each)]
        texts = paragraphs_of(own) if own else rebuilt(data.as_written)
        own = own or list(data.as_written)
        blocks = data.distilled.sample(_DISTILLED_WORDS) if data.distilled else ()
        # A teacher's phrases are kept in a format that does not say how the text was spaced.
        distilled = [
            text
            for block in blocks
            for text in (paragraphs_of if format_read(block[0]) == "conllu" else rebuilt)(block)
        ]
        learned = abbreviations.in_treebank(sentence for text in texts for sentence in text)
        tokens = [token for text in texts for sentence in text for token in sentence]
        if not data.has_real_text:
            texts = list(map(with_usual_spacing, texts))
        elif sum(not token.space_after for token in tokens) < _SHARE_UNSPACED * len(tokens):
            texts += map(with_usual_spacing, list(texts))
        is_pool = data.name == UNDETERMINED
        spec = _TokeniserSpec(
            spaced=not is_pool and any(" " in token.form for token in tokens),
            has_rules=True,
            keeps_stops=abbreviations.keep_stops(map(tokens_of, own)),
            abbreviations=[
                *abbreviations.in_text(data.unlabelled()),
                *learned,
                *abbreviations.listed_in(rules_of(data.config.language).abbreviations.splitlines()),
            ],
            casing=usual_casing(
                [FULL_VIEW(token.form) for token in each]
                for text in texts + distilled
                for each in text
            ),
            contractions=None,
            kept="",
        )
        spec = spec.after(kept.spec) if kept else spec
        segmenter, expansions = spec.segmenter(data.config), list[tuple[Word, str]]()
        examples = [each for text in texts for each in examples_of(text, segmenter, expansions)]
        altered = altered_copies(texts, random.Random(data.seed))
        examples += (each for text in altered for each in examples_of(text, segmenter, []))
        if not data.has_real_text and sum(" " in it.form for it in tokens) < _SHARE_SPACED * len(
            tokens
        ):
            examples = []  # Others can teach all that it could, but for words that hold spaces.
        expansions = [] if is_pool else [it for it in expansions if not is_private(it[0].form)]
        # A teacher's multiword tokens are only the guesses of a classifier like this one.
        examples += (each for text in distilled for each in examples_of(text, segmenter, []))
        if not kept:
            spec.contractions = closed_contractions(expansions, own)
        elif spec.contractions is not None:
            parted = (it.form.lower() for it, words in expansions if " " in words)
            spec.contractions = sorted({*spec.contractions, *filter(str.isalpha, parted)})
        expander = kept.expander if kept else None
        if any(word.form != words for word, words in expansions):
            settings = Hyperparameters.read(data.config.labellers, "expander", Word)
            spec.words = _words_known(expansions, spec)
            task = EditTask(expansions, spec.prior(), initial=expander)
            [expander] = EditClassifier.train([task], settings, data.seed)
        settings = Hyperparameters.read(data.config.labellers, "homographs", Neighbours)
        words = (word for each in data.tagged for word in each)
        homographs = (kept.homographs if kept else None) or Homographs.train(
            [] if is_pool else list(map(tokens_of, own)), words, settings, data.seed
        )
        initial = (old.labeller, _FACTORS) if old else None
        return (spec, expander, homographs), Task(
            _FACTORS, examples, data.membership, None, initial
        )

    @classmethod
    def restore(cls, contents: Contents, config: PipelineConfig, view: TextView) -> Self:
        expands = "expander" in contents.manifest
        spec = _TokeniserSpec.model_validate(contents.manifest)
        return cls(
            spec,
            Labeller.restore(Segment, contents.part("labeller"), 3),
            EditClassifier.restore(contents.part("expander"), spec.prior()) if expands else None,
            Homographs.restore(contents.part("homographs"))
            if "homographs" in contents.manifest
            else None,
            config,
        )

    def contents(self) -> Contents:
        own = Contents(self.spec.model_dump(), {}).with_part("labeller", self.labeller.contents())
        own = own.with_part("homographs", self.homographs.contents() if self.homographs else None)
        return own.with_part("expander", self.expander.contents() if self.expander else None)

    def _end_near_middle(self, overlap: str) -> int:
        """Find where a sentence begins, or failing that a token, far from the overlap's edges."""
        tokens, ends, _ = self.splitter.split(overlap, 0)
        starts = [tokens[end].start for end in ends[:-1]] or [token.start for token in tokens[1:]]
        return min(starts, key=lambda start: abs(2 * start - len(overlap)), default=0)


def _words_known(expansions: Sequence[tuple[Word, str]], spec: _TokeniserSpec) -> list[str]:
    words = (word.lower() for _, own in expansions for word in own.split())
    return sorted({*spec.words, *words}) if spec.contractions is None else []


def _how_known(known: Container[str], token: Word, results: Iterable[str]) -> list[float]:
    stems = (max(words.lower().split(), key=len, default="") for words in results)
    return [_KNOWN_STEM * (stem in known and len(stem) > _LONGEST_CLITIC) for stem in stems]


def _with_cuts(split: Split) -> list[int]:
    """Cut each run that is too long for a sentence, where an end is likeliest."""
    ends = [0]
    for end in split.ends:
        while end - ends[-1] > limits.WORDS_FROM_TEXT:
            places = range(ends[-1] + _SHORTEST_CUT, ends[-1] + _LONGEST_CUT)
            ends.append(max(places, key=lambda place: split.margins[place - 1]))
        ends.append(end)
    return ends[1:]
