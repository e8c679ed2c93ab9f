"""The stages that a pipeline may have, in the order in which they are trained and run."""

from typing import Any

from beamparse.core.stage import Stage
from beamparse.neural.stage import Encoder
from beamparse.tagging.lemmatiser import Lemmatiser
from beamparse.tagging.tagger import Tagger
from beamparse.tagging.tokeniser import Tokeniser

STAGES: tuple[type[Stage[Any]], ...] = (
    Tokeniser,
    Encoder,
    Tagger,
    Lemmatiser,
)
