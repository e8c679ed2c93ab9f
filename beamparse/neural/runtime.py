"""Running an exported network with ONNX Runtime, from the bytes in a model file."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Self

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from beamparse.core.parallel import check_in
from beamparse.core.storage import Arrays, deflated, inflated, once_for
from beamparse.errors import ModelError
from beamparse.neural.graphs import checked_graph
from beamparse.neural.inputs import BY_WINDOW, Feed, NetworkSpec, Outputs

ONLY_FATAL_MESSAGES = 4
_WIDTH_STEP = 4
# Enough to make reading the weights worthwhile, and few enough for the processor's cache.
_PIECES_PER_CALL = 256

# The program may have imported the library before this package could set its variable.
onnxruntime.disable_telemetry_events()


class _Graph:
    """Runs on the calling thread, and threads may share it."""

    def __init__(self, graph: bytes, unwanted: Collection[str] = ()) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = ONLY_FATAL_MESSAGES
        # Sentences differ in length, so a plan of memory for each shape would only grow.
        options.enable_mem_pattern = False
        options.add_session_config_entry("session.load_model_format", "ONNX")
        try:
            graph = checked_graph(graph, unwanted)
            self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        except Exception as error:  # The libraries' errors have no narrower base.
            raise ValueError(f"its encoder does not load: {error}") from error
        self._inputs = [each.name for each in self._session.get_inputs()]
        self._outputs = [each.name for each in self._session.get_outputs()]

    def __call__(self, feed: Feed) -> Outputs:
        check_in()
        try:
            arrays = self._session.run(self._outputs, {key: feed[key] for key in self._inputs})
        except Exception as error:
            raise ModelError(f"the model's encoder fails: {str(error)[:200]}") from error
        return dict(zip(self._outputs, arrays, strict=True))


def padded_windows(feed: Feed, window: int) -> Feed:
    """Pad a sentence's windows to a width that depends on it alone, so that its scores do too."""
    rows, width = feed["pieces"].shape
    wanted = max(width, min(-(-width // _WIDTH_STEP) * _WIDTH_STEP, window))
    padded = {}
    for key in *BY_WINDOW, "piece_mask":
        given = feed.get(key, np.ones((rows, width), np.int64))
        padded[key] = np.zeros((rows, wanted, *given.shape[2:]), np.int64)
        padded[key][:, :width] = given
    return padded


class PieceEncoder:
    """Puts the states of the pieces in their place. Windows of one width are run together."""

    def __init__(self, graph: bytes, window: int) -> None:
        self._graph, self._window = _Graph(graph), window

    def __call__(self, feeds: Sequence[Feed]) -> list[Feed]:
        by_shape = defaultdict(list)
        for number, feed in enumerate(feeds):
            padded = padded_windows(feed, self._window)
            by_shape[padded["piece_features"].shape[1:]].append((number, padded))
        encoded = [{key: it for key, it in feed.items() if key not in BY_WINDOW} for feed in feeds]
        for members in by_shape.values():
            states = self._states([padded for _, padded in members])
            for number, _ in members:
                rows, width = feeds[number]["pieces"].shape
                encoded[number]["states"], states = states[:rows, :width], states[rows:]
        return encoded

    def _states(self, windows: Sequence[Feed]) -> NDArray[np.float32]:
        joined = {key: np.concatenate([each[key] for each in windows]) for key in windows[0]}
        calls = min(math.ceil(joined["pieces"].size / _PIECES_PER_CALL), len(joined["pieces"]))
        parts = zip(*(np.array_split(each, calls) for each in joined.values()), strict=True)
        found = [
            next(iter(self._graph(dict(zip(joined, it, strict=True))).values())) for it in parts
        ]
        if any(each.ndim != 3 for each in found):
            raise ModelError("the model is damaged: its encoder gives no states")
        return np.concatenate(found)


class OnnxRunner:
    """Runs a pretrained encoder over many sentences at once, and the rest over one at a time."""

    def __init__(self, arrays: Arrays, spec: NetworkSpec, unwanted: Sequence[str] = ()) -> None:
        """The `unwanted` outputs are not computed."""
        self.arrays, self._pieces, words = arrays, None, arrays["words"]
        self._words = once_for(
            words, f"without {unwanted}", lambda: _Graph(inflated(words), unwanted)
        )
        if spec.is_pretrained:
            packed, window = arrays["pieces"], spec.encoder["window"]
            self._pieces = once_for(packed, "graph", lambda: PieceEncoder(inflated(packed), window))

    @classmethod
    def of(cls, graphs: Mapping[str, bytes], spec: NetworkSpec) -> Self:
        return cls({name: deflated(graph) for name, graph in graphs.items()}, spec)

    def __call__(self, feeds: Sequence[Feed]) -> list[Outputs]:
        return list(map(self._words, self._pieces(feeds) if self._pieces else feeds))
