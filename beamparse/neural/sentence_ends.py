"""Settling the tokeniser's doubtful sentence ends with an encoder's own scores for them."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from beamparse.formats.tokens import text_read
from beamparse.trees.evidence import Encoded
from beamparse.trees.segmentation import recut
from beamparse.trees.sentence import Sentence, with_extras

# The encoder reads across an end only if the tokeniser's margin for it is below this.
_DOUBTFUL = 1.0
_LONGEST_JOINED = 90
# An end stands where the tokeniser's weighted margin, the encoder's log-odds and this sum above 0.
_MARGIN_WEIGHT, _BIAS = 1.5, 1.0


def settled(
    sentences: Sequence[Sentence], encode: Callable[[Sequence[Sentence]], list[Encoded]]
) -> list[Sentence]:
    """Draw the ends again. Those of paragraphs, and others that rules have fixed, stay."""
    runs = [run[0] if len(run) == 1 else recut(run)[0] for run in _doubtful_runs(sentences)]
    return [
        it for run, encoded in zip(runs, encode(runs), strict=True) for it in _cut(run, encoded)
    ]


def _cut(run: Sentence, encoded: Encoded) -> list[Sentence]:
    text = text_read(run)
    if text and text.end_margins:
        last_words = np.cumsum([len(token.words) for token in text.tokens]) - 1
        scores = encoded.outputs["ends"][last_words] + _MARGIN_WEIGHT * np.array(text.end_margins)
        if ends := (np.flatnonzero(scores[:-1] + _BIAS > 0) + 1).tolist():
            return recut([run], [*ends, len(text.tokens)])
    return [with_extras(run, encoded=encoded)]


def _doubtful_runs(sentences: Sequence[Sentence]) -> Iterator[list[Sentence]]:
    run: list[Sentence] = []
    for sentence, following in itertools.zip_longest(sentences, sentences[1:]):
        run.append(sentence)
        text = text_read(sentence)
        is_doubtful = text and text.end_margins and text.end_margins[-1] < _DOUBTFUL
        if not (is_doubtful and following and sum(map(len, [*run, following])) <= _LONGEST_JOINED):
            yield run
            run = []
