"""A trained network with its input, whichever library runs it."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from beamparse.core.storage import Arrays, Contents, deflated, inflated
from beamparse.errors import ModelError, require, warn
from beamparse.neural.inputs import Feed, NetworkSpec, Outputs
from beamparse.neural.pieces import input_for
from beamparse.trees.words import Word


class Runner(Protocol):
    arrays: Arrays
    """Its part of the model file."""

    def __call__(self, feeds: Sequence[Feed]) -> list[Outputs]: ...


class NeuralScorer:
    def __init__(self, spec: NetworkSpec, runner: Runner) -> None:
        self.spec, self._runner, self._feed_of = spec, runner, input_for(spec)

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
        manifest, arrays = self.spec.model_dump(), dict(self._runner.arrays)
        if "tokeniser" in manifest["encoder"]:
            arrays["tokeniser"] = deflated(manifest["encoder"].pop("tokeniser").encode())
        return Contents(manifest, arrays)

    def __call__(self, sentences: Sequence[Sequence[Word]]) -> list[Outputs]:
        outputs = self._runner(list(map(self._feed_of, sentences)))
        if not all(map(self._is_sound, outputs, map(len, sentences))):
            raise ModelError("the model is damaged: its encoder gives impossible scores")
        return outputs

    def _is_sound(self, outputs: Outputs, length: int) -> bool:
        """Check what the kernels will index by, and would not check themselves."""
        spec, heads = self.spec, outputs.get("heads", np.empty(0))
        if heads.ndim != 2 or not heads.size or heads.min() < 0 or heads.max() > length:
            return False
        shapes = {"heads": heads.shape[1:], "arcs": (heads.shape[1], len(spec.labels))}
        shapes |= {"tags": (len(spec.tags),)} if spec.tags else {}
        shapes |= {"edits": (), "edit_chances": ()} if spec.edits else {}
        shapes |= {"ends": ()} if spec.finds_sentence_ends else {}
        return outputs.keys() == shapes.keys() and all(
            outputs[key].shape == (length, *shape) and np.isfinite(outputs[key].sum())
            for key, shape in shapes.items()
        )
