"""Dependency and constituency parsers behind one interface.

The names below are the public API. Every other module and name is private, and may change.
"""

from typing import TYPE_CHECKING

from beamparse.api import evaluate, read, rescore, train, write
from beamparse.core.parse import Parse, Token
from beamparse.core.scorer import Scorer
from beamparse.core.streaming import Arc, PartialTree, Stream, Update
from beamparse.errors import BeamparseError, BeamparseWarning, ConfigError, InputError, ModelError
from beamparse.pipeline.loading import Model, load
from beamparse.trees.constituency import ConstituencyTree, Phrase
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import Word

if TYPE_CHECKING:
    from beamparse.integrations.estimator import Estimator

__version__ = "0.2.0"

__all__ = [
    "Arc",
    "BeamparseError",
    "BeamparseWarning",
    "ConfigError",
    "ConstituencyTree",
    "DependencyTree",
    "Estimator",
    "InputError",
    "Model",
    "ModelError",
    "Parse",
    "PartialTree",
    "Phrase",
    "Scorer",
    "Sentence",
    "Stream",
    "Token",
    "Update",
    "Word",
    "evaluate",
    "load",
    "read",
    "rescore",
    "train",
    "write",
]


def __getattr__(name: str) -> object:
    """Import scikit-learn, which takes longer than all the rest, only for those who ask."""
    if name == "Estimator":
        from beamparse.integrations.estimator import Estimator

        return Estimator
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
