"""A trained network with its input, whichever library runs it."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from beamparse.core.storage import Contents, deflated, inflated
from beamparse.errors import ModelError, require, warn
from beamparse.neural.inputs import NetworkSpec, Outputs, Runner
from beamparse.neural.pieces import input_for
from beamparse.trees.words import Word


class NeuralScorer:
    def __init__(self, spec: NetworkSpec, runner: Runner) -> None:
        self.spec, self.runner, self._feed_of = spec, runner, input_for(spec)
        self.treebank, self.tags = "", spec.tags_of("")
        self._tag_columns = len(spec.factors()) if spec.tag_sets else len(spec.tags)

    def for_treebank(self, name: str) -> Self:
        """Return a scorer that shares this network, and reads and tags as that treebank does."""
        own = copy.copy(self)
        own.treebank, own.tags = name, self.spec.tags_of(name)
        return own

    @cached_property
    def _membership(self) -> NDArray[np.float32]:
        return self.spec.membership(self.tags)

    @classmethod
    def restore(cls, contents: Contents, device: str) -> Self:
        spec, arrays = NetworkSpec.model_validate(contents.manifest), dict(contents.arrays)
        if "tokeniser" in arrays:
            spec.encoder["tokeniser"] = inflated(arrays.pop("tokeniser")).decode()
        if "words" not in arrays:
            require("neural", "torch")
            from beamparse.neural.network.analyser import TorchRunner

            return cls(spec, TorchRunner(spec, arrays, device))
        from beamparse.neural.runtime import OnnxRunner

        if device not in ("cpu", "auto"):
            warn(f"this model's encoder has 8-bit weights, and runs on the processor, not {device}")
        return cls(spec, OnnxRunner(arrays, spec))

    def contents(self) -> Contents:
        manifest, arrays = self.spec.model_dump(), dict(self.runner.arrays)
        if "tokeniser" in manifest["encoder"]:
            arrays["tokeniser"] = deflated(manifest["encoder"].pop("tokeniser").encode())
        return Contents(manifest, arrays)

    def __call__(self, sentences: Sequence[Sequence[Word]]) -> list[Outputs]:
        outputs = self.runner([self._feed_of(each, self.treebank) for each in sentences])
        if not all(map(self._is_sound, outputs, map(len, sentences))):
            raise ModelError("the model is damaged: its encoder gives impossible scores")
        for own in outputs if self.spec.tag_sets and self.tags else ():
            scores = own["tags"] @ self._membership
            scores -= scores.max(1, keepdims=True)
            own["tags"] = scores - np.log(np.exp(scores).sum(1, keepdims=True))
        return outputs

    def _is_sound(self, outputs: Outputs, length: int) -> bool:
        """Check what the kernels will index by, and would not check themselves."""
        spec, heads = self.spec, outputs.get("heads", np.empty(0))
        if heads.ndim != 2 or not heads.size or heads.min() < 0 or heads.max() > length:
            return False
        shapes = {"heads": heads.shape[1:], "arcs": (heads.shape[1], len(spec.labels))}
        shapes |= {"tags": (self._tag_columns,)} if spec.tags else {}
        shapes |= {"edits": (), "edit_chances": ()} if spec.edits else {}
        shapes |= {"ends": ()} if spec.finds_sentence_ends else {}
        return outputs.keys() == shapes.keys() and all(
            outputs[key].shape == (length, *shape) and np.isfinite(outputs[key].sum())
            for key, shape in shapes.items()
        )
