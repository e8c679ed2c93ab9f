"""Any back-end as a scikit-learn estimator."""

import os
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from beamparse import api
from beamparse.core.parse import Parse
from beamparse.core.scorer import SentenceLike
from beamparse.errors import ConfigError
from beamparse.formats.files import StrPath
from beamparse.formats.options import ReadOptions
from beamparse.pipeline.corpus import Treebank, gold_sentences
from beamparse.pipeline.loading import Model, load


class Estimator(BaseEstimator):  # type: ignore[misc]
    """Trains on a list of sentences, which carry their own trees, so that `y` is always None.

    Its parameters are those of `train`. Any setting is one too, as in `Estimator(beam=8)`, and may
    be named in a grid without having been given here. After `fit`, the model is `model_`.
    """

    def __init__(
        self,
        backend: str | None = None,
        config: StrPath | None = None,
        initial: StrPath | Model | None = None,
        threads: int = 1,
        **settings: object,
    ) -> None:
        self.backend, self.config, self.initial, self.threads = backend, config, initial, threads
        self._settings = settings

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("_settings", ()):
            return self._settings[name]
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters, and the settings that were given."""
        return dict(super().get_params(deep=False)) | self._settings

    def set_params(self, **params: object) -> Self:
        """Change parameters or settings, as a search over a grid does."""
        for key, value in params.items():
            if key in self._get_param_names():
                setattr(self, key, value)
            else:
                self._settings = self._settings | {key: value}
        return self

    def fit(self, X: Treebank, y: None = None) -> Self:  # noqa: N803
        """Train on sentences, or on their files."""
        if y is not None:
            raise ConfigError("sentences carry their own trees, so y must be None")
        # A grid may hold NumPy's numbers, which no setting is.
        given = self.get_params().items()
        plain = {
            key: it.tolist() if isinstance(it, np.generic | np.ndarray) else it for key, it in given
        }
        if "treebank" in plain:
            if not isinstance(self.initial, str | os.PathLike):
                raise ConfigError("'treebank' chooses among those of an `initial` model's file")
            plain["initial"] = load(self.initial, treebank=plain.pop("treebank"))
        self.model_ = api.train(X, **plain)
        return self

    def predict(self, X: StrPath | Iterable[SentenceLike]) -> list[Parse]:  # noqa: N803
        """Parse sentences, or those of a file."""
        check_is_fitted(self)
        sentences = api.read(X) if isinstance(X, str | os.PathLike) else X
        return list(self.model_.parse_all(sentences, self.threads))

    def score(self, X: Treebank, y: None = None) -> float:  # noqa: N803
        """Return LAS, or F1 for constituents, in percent."""
        gold = gold_sentences(X, ReadOptions(), partial=True)
        scores = api.evaluate(gold, self.predict(gold), system_columns="head")
        return float(scores["f1" if "f1" in scores else "las"])
