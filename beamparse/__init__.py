"""Dependency and constituency parsers behind one interface.

The names below are the public API. Every other module and name is private, and may change.
"""

from beamparse.api import evaluate, load, read, train, write
from beamparse.errors import BeamparseError, BeamparseWarning, ConfigError, InputError, ModelError
from beamparse.scorer import Parse, Scorer
from beamparse.trees.constituency import ConstituencyTree, Phrase
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, Word

__all__ = [
    "BeamparseError",
    "BeamparseWarning",
    "ConfigError",
    "ConstituencyTree",
    "DependencyTree",
    "InputError",
    "ModelError",
    "Parse",
    "Phrase",
    "Scorer",
    "Sentence",
    "Word",
    "evaluate",
    "load",
    "read",
    "train",
    "write",
]
