"""Dependency and constituency parsers behind one interface.

The names below are the public API. Every other module and name is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from beamparse.api import compare, evaluate, read, read_parses, rescore, train, write
    from beamparse.core.parse import Parse, Token
    from beamparse.core.scorer import Scorer
    from beamparse.core.streaming import Arc, PartialTree, Stream, Update
    from beamparse.errors import (
        BeamparseError,
        BeamparseWarning,
        ConfigError,
        InputError,
        ModelError,
    )
    from beamparse.integrations.estimator import Estimator
    from beamparse.pipeline.loading import Model, load
    from beamparse.trees.constituency import ConstituencyTree, Phrase
    from beamparse.trees.dependency import DependencyTree
    from beamparse.trees.sentence import Sentence
    from beamparse.trees.words import Word

__version__ = "0.3.0"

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
    "compare",
    "evaluate",
    "load",
    "read",
    "read_parses",
    "rescore",
    "train",
    "write",
]

_HOMES = {
    "api": "compare evaluate read read_parses rescore train write",
    "core.parse": "Parse Token",
    "core.scorer": "Scorer",
    "core.streaming": "Arc PartialTree Stream Update",
    "errors": "BeamparseError BeamparseWarning ConfigError InputError ModelError",
    "pipeline.loading": "Model load",
    "trees.constituency": "ConstituencyTree Phrase",
    "trees.dependency": "DependencyTree",
    "trees.sentence": "Sentence",
    "trees.words": "Word",
    "integrations.estimator": "Estimator",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command can take Ctrl-C in hand before any import."""
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
