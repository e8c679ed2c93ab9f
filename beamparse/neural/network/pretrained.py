"""A Hugging Face encoder. Its settings and tokeniser go into the model, which so needs no hub."""

import json
from typing import Any

import torch
from torch import Tensor, nn

from beamparse.errors import ConfigError, require
from beamparse.neural.examples import EncoderHyperparameters
from beamparse.neural.inputs import NetworkSpec
from beamparse.neural.network.embeddings import ProductEmbedding
from beamparse.neural.network.layers import Batch, FeatureEmbedding, PooledDropout

require("neural", "transformers")

import transformers  # noqa: E402

_LONGEST_WINDOW = 512
# Some models reserve their first two positions.
_RESERVED_POSITIONS = 2
_HIDDEN_PIECES = 0.06


def fetch_pretrained(wanted: EncoderHyperparameters) -> tuple[dict[str, Any], dict[str, Tensor]]:
    """Return an encoder's spec and its weights. No code that comes with it is run."""
    name = wanted.encoder
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        tokeniser = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
        config = transformers.AutoConfig.from_pretrained(name, trust_remote_code=False)
        if wanted.layers:
            config.num_hidden_layers = min(wanted.layers, config.num_hidden_layers)
        model, report = transformers.AutoModel.from_pretrained(
            name, config=config, trust_remote_code=False, output_loading_info=True
        )
        serialised = tokeniser.backend_tokenizer.to_str()
    except Exception as error:  # Each format of weights has a library with errors of its own.
        cause = str(error).strip().partition("\n")[0]
        raise ConfigError(f"cannot load this encoder: {cause}", name) from error
    if model.config.is_encoder_decoder:
        raise ConfigError("this is an encoder with a decoder; name a plain encoder", name)
    # transformers makes up whatever a folder lacks, and training would then start from noise.
    if len(tokeniser) <= len(tokeniser.all_special_ids) + 1:
        raise ConfigError("this encoder has no tokeniser", name)
    if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
        cause = f"{len(missing)} of this encoder's weights are missing, such as {missing[0]}"
        raise ConfigError(cause, name)
    settings = json.loads(model.config.to_json_string(use_diff=False))
    settings.pop("_name_or_path", None)
    # Dropout on attention is slow, and adds nothing to that on the states.
    settings |= {key: 0.0 for key in settings if "attention" in key and "dropout" in key}
    # A model with relative positions, such as XLNet, gives its limit as -1.
    positions = getattr(model.config, "max_position_embeddings", -1) - _RESERVED_POSITIONS
    limits = _LONGEST_WINDOW, positions, tokeniser.model_max_length
    spec = {
        "settings": settings,
        "tokeniser": serialised,
        "window": min(limit for limit in limits if limit > 0),
        "mask": tokeniser.mask_token_id,
    }
    if wanted.quantises_embeddings:
        table = model.get_input_embeddings().weight.detach().float()
        model.set_input_embeddings(ProductEmbedding.of(table))
        spec["has_product_embeddings"] = True
    return spec, model.state_dict()


def with_fewer_layers(spec: dict[str, Any], layers: int) -> dict[str, Any]:
    """Return an encoder's spec as it is with at most this many layers."""
    config = transformers.AutoConfig.for_model(**spec["settings"])
    if layers >= config.num_hidden_layers:
        return spec
    name = config.attribute_map.get("num_hidden_layers", "num_hidden_layers")
    # The heads have learned to read the layers from this one up.
    lowest = min(_lowest_pooled(spec, config.num_hidden_layers), layers)
    return spec | {"settings": spec["settings"] | {name: layers}, "lowest_pooled": lowest}


def _lowest_pooled(spec: dict[str, Any], layers: int) -> int:
    return int(spec.get("lowest_pooled", (layers + 1) // 2))


def _in_training_precision(layer: nn.Module, inputs: object, states: object) -> object:
    """States that begin as floats would be converted to and fro around every product."""
    if isinstance(states, Tensor) and torch.is_autocast_enabled(states.device.type):
        return states.to(torch.get_autocast_dtype(states.device.type))
    return states


class Pretrained(nn.Module):
    """A word's state is that of its first and last piece, averaged over the upper layers."""

    def __init__(self, spec: NetworkSpec) -> None:
        super().__init__()
        config = transformers.AutoConfig.for_model(**spec.encoder["settings"])
        # On sentences this short, plain attention learns much faster than torch's fused kind.
        self.model = transformers.AutoModel.from_config(
            config, trust_remote_code=False, attn_implementation="eager"
        ).float()
        for name, layer in list(self.model.named_modules()):
            if isinstance(layer, nn.Dropout):
                self.model.set_submodule(name, PooledDropout(layer.p))
        if embeddings := getattr(self.model, "embeddings", None):
            embeddings.register_forward_hook(_in_training_precision)
        self._pieces_read, self._mask = 1 + spec.reads_last_piece, spec.encoder.get("mask")
        self._spec = spec.encoder
        self.size = config.hidden_size * self._pieces_read
        table = self.model.get_input_embeddings().requires_grad_(False)
        if spec.encoder.get("has_product_embeddings"):
            self.model.set_input_embeddings(ProductEmbedding(*table.weight.shape))
        self.traits = FeatureEmbedding(spec.traits, table.embedding_dim, scale=0)

    def forward(self, batch: Batch) -> Tensor:
        states = batch["states"] if "states" in batch else self.piece_states(batch)
        return states.flatten(0, 1)[batch["places"][..., : self._pieces_read]].flatten(2)

    def piece_states(self, batch: Batch) -> Tensor:
        """Return a vector for each window and piece."""
        pieces = batch["pieces"]
        if self.training and self._mask is not None:
            # Hiding a few pieces keeps the network from learning the treebank's words by heart.
            is_hidden = torch.rand(pieces.shape, device=pieces.device) < _HIDDEN_PIECES
            is_hidden[:, 0] = False
            pieces = pieces.masked_fill(is_hidden, self._mask)
        # Word features are learned at the rate of the new layers, and embeddings are small numbers.
        features = 0.1 * self.traits(batch["piece_features"])
        layers = self.model(
            inputs_embeds=self.model.get_input_embeddings()(pieces) + features,
            attention_mask=batch.get("piece_mask"),
            output_hidden_states=True,
        ).hidden_states
        upper = layers[_lowest_pooled(self._spec, len(layers) - 1) :]
        states: Tensor = sum(upper[1:], upper[0]) / len(upper)
        return states
