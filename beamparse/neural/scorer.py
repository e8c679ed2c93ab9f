"""A trained network with its input, whichever library runs it."""

import copy
import importlib.util
from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from beamparse.core.storage import Contents, deflated, inflated, once_for
from beamparse.errors import BeamparseError, ModelError, require, warn
from beamparse.neural.inputs import (
    SPAN_OUTPUTS,
    Feed,
    NetworkInput,
    NetworkSpec,
    Outputs,
    Runner,
    by_letters,
    id_feature,
    stretches,
)
from beamparse.neural.pieces import PieceInput, input_for
from beamparse.tagging.tagset import Tags
from beamparse.trees.words import Word


class NeuralScorer:
    def __init__(
        self, spec: NetworkSpec, runner: Runner, tokeniser: NDArray[np.uint8] | None = None
    ) -> None:
        """`tokeniser` is the spec's own, as a model file has it."""
        if tokeniser is None and spec.is_pretrained:
            tokeniser = deflated(spec.encoder["tokeniser"].encode(), is_text=True)
        self.spec, self.runner, self._tokeniser = spec, runner, tokeniser
        pieces = (
            None if tokeniser is None else once_for(tokeniser, "pieces", partial(PieceInput, spec))
        )
        self._feed_of = NetworkInput(spec, pieces) if pieces else input_for(spec)
        self.treebank, self._gives_lemmas = "", bool(spec.edits)
        self.phrases, self._gives_spans = "", bool(spec.span_labels)
        self._tag_columns = len(spec.scored_factors or spec.tags)

    def for_treebank(self, name: str, tags: Sequence[Tags] | None = None) -> Self:
        """Return a scorer that shares this network, and reads and tags as that treebank does."""
        own = copy.copy(self)
        own.treebank = name
        if tags is not None:
            own.spec = self.spec.model_copy(update={"tags": tuple(tags)})
            vars(own).pop("_membership", None)
        return own

    @property
    def tags(self) -> tuple[Tags, ...]:
        return self.spec.tags

    @cached_property
    def _membership(self) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        return self.spec.membership(self.tags)

    @classmethod
    def restore(
        cls, contents: Contents, device: str, *, gives_lemmas: bool, gives_phrases: bool
    ) -> Self:
        spec, arrays = NetworkSpec.model_validate(contents.manifest), dict(contents.arrays)
        if (packed := arrays.pop("tokeniser", None)) is not None:
            spec.encoder["tokeniser"] = once_for(packed, "text", lambda: inflated(packed).decode())
        if "words" not in arrays:
            require("neural", "torch")
            from beamparse.neural.network.analyser import TorchRunner

            return cls(spec, TorchRunner(spec, arrays, device), packed)
        if importlib.util.find_spec("onnxruntime") is None:
            cause = "this model's encoder needs onnxruntime, which has no wheel for some systems"
            raise BeamparseError(f"{cause}; install it, or use a model without one, such as en")
        from beamparse.neural.runtime import OnnxRunner

        if device not in ("cpu", "auto"):
            warn(f"this model's encoder has 8-bit weights, and runs on the processor, not {device}")
        unwanted = ["edits", "edit_chances"] if spec.edits and not gives_lemmas else []
        gives_spans = gives_phrases or spec.guides_grammar
        unwanted += SPAN_OUTPUTS if spec.span_labels and not gives_spans else ()
        scorer = cls(spec, OnnxRunner(arrays, spec, unwanted), packed)
        scorer._gives_lemmas = gives_lemmas and bool(spec.edits)
        scorer._gives_spans &= gives_spans
        return scorer

    def contents(self) -> Contents:
        manifest, arrays = self.spec.model_dump(), dict(self.runner.arrays)
        if self._tokeniser is not None:
            arrays["tokeniser"] = self._tokeniser
            del manifest["encoder"]["tokeniser"]
        return Contents(manifest, arrays)

    def __call__(self, sentences: Sequence[Sequence[Word]]) -> list[Outputs]:
        feeds = [self._feed_of(each, self.treebank, self.phrases) for each in sentences]
        outputs = self._checked(feeds, map(len, sentences))
        for own in outputs if self.spec.scored_factors and self.tags else ():
            used, table = self._membership
            scores = own["tags"][:, used] @ table
            scores -= scores.max(1, keepdims=True)
            own["tags"] = scores - np.log(np.exp(scores).sum(1, keepdims=True))
        return outputs

    @property
    def finds_word_ends(self) -> bool:
        return id_feature(by_letters(self.treebank)) in self.spec.traits

    def word_end_odds(self, letters: Sequence[str]) -> NDArray[np.float32]:
        """Give the log-odds that a word ends after each letter of a text without spaces."""
        spans, name = list(stretches(letters)), by_letters(self.treebank)
        feeds = [self._feed_of(list(map(Word, letters[span])), name) for span in spans]
        odds = np.zeros(len(letters), np.float32)
        for span, own in zip(
            spans, self._checked(feeds, [it.stop - it.start for it in spans]), strict=True
        ):
            # The network does not see what follows the last letter.
            odds[span.start : span.stop - 1] = own["ends"][:-1]
        return odds

    def _checked(self, feeds: Sequence[Feed], lengths: Iterable[int]) -> list[Outputs]:
        outputs = self.runner(feeds)
        if not all(map(self._is_sound, outputs, lengths)):
            raise ModelError("the model is damaged: its encoder gives impossible scores")
        return outputs

    def _is_sound(self, outputs: Outputs, length: int) -> bool:
        """Check what the kernels will index by, and would not check themselves."""
        spec, heads = self.spec, outputs.get("heads", np.empty(0))
        if heads.ndim != 2 or not heads.size or heads.min() < 0 or heads.max() > length:
            return False
        shapes = {"heads": heads.shape[1:], "arcs": (heads.shape[1], len(spec.labels))}
        shapes |= {"tags": (self._tag_columns,)} if self._tag_columns else {}
        shapes |= {"edits": (), "edit_chances": ()} if self._gives_lemmas else {}
        shapes |= {"ends": ()} if spec.finds_sentence_ends else {}
        if self._gives_spans:
            ranks, labels = (
                outputs.get("span_ends", heads).shape[1:],
                len(spec.span_labels + spec.block_labels),
            )
            shapes |= {"span_ends": ranks[:1] or (0,), "spans": (*ranks, labels)}
            shapes |= {"functions": (*ranks, len(spec.functions) + 1)}
        return outputs.keys() == shapes.keys() and all(
            outputs[key].shape == (length, *shape) and np.isfinite(outputs[key].sum())
            for key, shape in shapes.items()
        )
