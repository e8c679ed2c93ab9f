"""A trained network as the pipeline uses it: one sentence in, and only the useful scores out."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from beamparse.core.parallel import check_in
from beamparse.core.storage import Arrays
from beamparse.neural.inputs import BY_WINDOW, Feed, NetworkSpec, Outputs
from beamparse.neural.network.biaffine import Network
from beamparse.neural.network.layers import IMPOSSIBLE, Batch, device_named
from beamparse.trees.batch import DEPTH

_HEADS_PER_WORD = 6


class Analyser(nn.Module):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, feed: Batch) -> dict[str, Tensor]:
        """Return the arrays that `neural.inputs.Outputs` describes."""
        scores = self.network(
            {key: it if key in (*BY_WINDOW, "states") else it[None] for key, it in feed.items()}
        )
        arcs = scores.arcs.log_softmax(-1)
        # A sentence may have fewer heads than are listed.
        best = nn.functional.pad(arcs, (0, _HEADS_PER_WORD), value=IMPOSSIBLE).topk(_HEADS_PER_WORD)
        heads = best.indices * (best.values > IMPOSSIBLE / 2)
        probabilities = best.values[..., None] + scores.labels(heads).log_softmax(-1)
        outputs = {"heads": heads[0], "arcs": (probabilities[0] + DEPTH).clamp(min=0)}
        by_word = {name: each[0] for name, each in scores.by_word.items()}
        if "tags" in by_word:
            tags = by_word["tags"]
            outputs["tags"] = tags if self.network.spec.scored_factors else tags.log_softmax(-1)
        if "edits" in by_word:
            outputs["edit_chances"], outputs["edits"] = by_word["edits"].softmax(-1).max(-1)
        if "ends" in by_word:
            outputs["ends"] = by_word["ends"][:, 1] - by_word["ends"][:, 0]
        if spans := scores.spans:
            outputs["span_ends"], outputs["spans"] = spans.ends[0], spans.label_odds()[0]
            outputs["functions"] = spans.functions[0]
        return outputs


class TorchRunner:
    """Runs a network that was saved as torch's weights, and not as a graph."""

    def __init__(self, spec: NetworkSpec, arrays: Arrays, device: str) -> None:
        try:
            network = Network(spec)
            network.load_state_dict({key: torch.tensor(it) for key, it in arrays.items()})
        except RuntimeError as error:
            raise ValueError("its network does not fit its weights") from error
        self.arrays, self._device = arrays, device_named(device)
        self._analyser = Analyser(network).to(self._device).eval()

    def __call__(self, feeds: Sequence[Feed]) -> list[Outputs]:
        return list(map(self._analysed, feeds))

    @torch.inference_mode()
    def _analysed(self, feed: Feed) -> Outputs:
        check_in()
        tensors = {key: torch.from_numpy(each).to(self._device) for key, each in feed.items()}
        return {key: each.cpu().numpy() for key, each in self._analyser(tensors).items()}
