"""Any back-end as a scikit-learn estimator."""

from collections.abc import Iterable
from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from beamparse import api
from beamparse.core.parse import Parse
from beamparse.core.scorer import SentenceLike
from beamparse.errors import ConfigError
from beamparse.formats.files import StrPath
from beamparse.formats.options import ReadOptions
from beamparse.pipeline.corpus import Treebank, gold_sentences
from beamparse.pipeline.loading import Model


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

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return dict(super().get_params(deep=False)) | self._settings

    def set_params(self, **params: object) -> Self:
        for key, value in params.items():
            if key in self._get_param_names():
                setattr(self, key, value)
            else:
                self._settings = self._settings | {key: value}
        return self

    def fit(self, X: Treebank, y: None = None) -> Self:  # noqa: N803
        if y is not None:
            raise ConfigError("sentences carry their own trees, so y must be None")
        # A grid may hold NumPy's numbers, which no setting is.
        plain = {
            key: it.item() if hasattr(it, "item") else it for key, it in self.get_params().items()
        }
        self.model_ = api.train(X, **plain)
        return self

    def predict(self, X: Iterable[SentenceLike]) -> list[Parse]:  # noqa: N803
        check_is_fitted(self)
        return list(self.model_.parse_all(X, self.threads))

    def score(self, X: Treebank, y: None = None) -> float:  # noqa: N803
        """Return LAS, or F1 for constituents, in percent."""
        gold = gold_sentences(X, ReadOptions(), partial=True)
        scores = api.evaluate(gold, self.predict(gold), system_columns="head")
        return float(scores["f1" if "f1" in scores else "las"])
