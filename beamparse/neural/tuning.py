"""Fitting on dev data how far the later stages follow an encoder."""

from collections.abc import Callable, Sequence
from functools import partial

from beamparse.core.parallel import batches, ordered_map
from beamparse.core.parse import Parse
from beamparse.core.parser import WORDS_PER_BATCH, Parser
from beamparse.core.stage import Sentences, Stage, run_stages
from beamparse.core.training import Run
from beamparse.errors import warn
from beamparse.evaluation.alignment import right_columns
from beamparse.evaluation.scores import Scores
from beamparse.neural.inputs import Outputs
from beamparse.neural.stage import Encoder
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Sentence, thinned
from beamparse.trees.words import Word, untagged

# The first of each leaves the linear model alone, so on dev data the encoder can only help it.
_TAG_WEIGHTS = (0.0, 0.03, 0.08, 0.2, 0.5, 2.0)
_LEMMA_THRESHOLDS = (2, 0.99, 0.9, 0.7, 0.4)
# Enough to choose one number.
WORDS_FOR_FITTING = 12_000


class Tuner:
    def __init__(self, encoder: Encoder, later: Sequence[Stage], dev: Sentences, run: Run) -> None:
        """`later` are the stages between the encoder and the parser."""
        self._encoder, self._later, self._run = encoder, later, run
        self._gold = thinned(dev, WORDS_FOR_FITTING)
        self._outputs: dict[tuple[tuple[Word, ...], ...], list[Outputs]] = {}

    def fit_tags_and_lemmas(self) -> None:
        weights = self._encoder.heads.weights
        run = self._replay([Sentence(untagged(each.words)) for each in self._gold], self._later)

        def right_values(key: str, value: float) -> int:
            setattr(weights, key, value)
            pairs = zip(self._gold, run(), strict=True)
            return sum(right_columns(*pair, universal_only=False).total() for pair in pairs)

        for key, values in ("tag_weight", _TAG_WEIGHTS), ("lemma_threshold", _LEMMA_THRESHOLDS):
            setattr(weights, key, max(values, key=partial(right_values, key)))

    def fit_arcs(self, inputs: Sentences, parser: Parser) -> None:
        """`inputs` are the dev sentences with only the tags that the model is meant to be given."""
        heads = self._encoder.heads
        run = self._replay(thinned(inputs, WORDS_FOR_FITTING), [*self._later, parser])

        def accuracy(weight: float) -> float:
            heads.arc_weight = weight
            found = Scores.of(self._gold, (Parse(each, 0) for each in run()), only_native=True)
            score = f"dev {found.main_name} {found.main:.2f}"
            if not self._encoder.scorer.treebank:  # Several treebanks would fill the screen.
                self._run.monitor.noted(f"encoder weight {weight}: {score}")
            return found.main

        heads.arc_weight = max(parser.encoder_weights, key=accuracy)
        if not heads.arc_weight:
            warn("the encoder adds nothing on the dev data; it may need more encoder_epochs")

    def _replay(self, inputs: Sentences, stages: Sequence[Stage]) -> Callable[[], list[Sentence]]:
        """Run the network once, and return what runs the rest with the weights of the moment."""
        parts = list(batches(inputs, WORDS_PER_BATCH))
        words = [tuple(each.words for each in part) for part in parts]
        new = [each for each in words if each not in self._outputs]
        found = ordered_map(self._encoder.scorer, new, self._run.threads)
        self._outputs.update(zip(new, found, strict=True))
        outputs = [self._outputs[each] for each in words]

        def annotated(number: int) -> list[Sentence]:
            batch = Batch.of(parts[number])
            self._encoder.heads.fill(batch, outputs[number])
            return run_stages(stages, batch).sentences(viewed=True)

        every_part = partial(ordered_map, annotated, range(len(parts)), self._run.threads)
        return lambda: [sentence for part in every_part() for sentence in part]
