"""Two small stand-ins for a table of embeddings. Both decode only the rows that are asked for."""

from collections.abc import Collection
from typing import Self

import torch
from torch import Tensor, nn

from beamparse.errors import ConfigError

# Embeddings bear fewer levels than a byte has, and the file is then compressed.
_LEVELS = 31
_NUMBERS_PER_CODE, _CENTROIDS = 4, 256
_SAMPLE, _ROUNDS, _ROWS_AT_ONCE = 16_384, 12, 2048


class ByteEmbedding(nn.Module):
    """A byte for each number, and a scale for each row. Those that are not kept share one row."""

    def __init__(self, weights: Tensor, kept: Collection[int]) -> None:
        super().__init__()
        numbers = sorted(number for number in kept if number < len(weights))
        rows = torch.cat([weights.mean(0, keepdim=True), weights[numbers]])
        scales = rows.abs().amax(1, keepdim=True).clamp(min=1e-9) / _LEVELS
        places = torch.zeros(len(weights), dtype=torch.int32)
        places[numbers] = torch.arange(1, len(rows), dtype=torch.int32)
        self.codes = nn.Buffer((rows / scales).round().to(torch.int8))
        self.scales, self.places = nn.Buffer(scales), nn.Buffer(places)

    def forward(self, pieces: Tensor) -> Tensor:
        rows = self.places[pieces].long()
        return self.codes[rows].float() * self.scales[rows]


class ProductEmbedding(nn.Module):
    """Product quantisation (Jégou, Douze & Schmid 2011): one byte names a centroid of four numbers.

    A network learns with these rows, and so is used to their errors.
    """

    def __init__(self, rows: int, size: int) -> None:
        super().__init__()
        if size % _NUMBERS_PER_CODE:
            raise ConfigError(f"embeddings of {size} numbers cannot be cut to 2 bits a number")
        parts, self.embedding_dim = size // _NUMBERS_PER_CODE, size
        self.codes = nn.Buffer(torch.zeros(rows, parts, dtype=torch.uint8))
        self.centroids = nn.Buffer(torch.zeros(parts * _CENTROIDS, _NUMBERS_PER_CODE))
        self.offsets = nn.Buffer(torch.arange(parts) * _CENTROIDS, persistent=False)

    @classmethod
    def of(cls, weights: Tensor) -> Self:
        """Find the centroids of each part by k-means."""
        own, rng = cls(*weights.shape), torch.Generator().manual_seed(0)
        parts = weights.reshape(len(weights), -1, _NUMBERS_PER_CODE).transpose(0, 1)
        order = torch.randperm(len(weights), generator=rng)
        sample = parts[:, order[:_SAMPLE]]
        centroids = sample[:, torch.arange(_CENTROIDS) % sample.shape[1]]
        for _ in range(_ROUNDS):
            nearest = _nearest(sample, centroids)[..., None].expand_as(sample)
            centroids = centroids.scatter_reduce(1, nearest, sample, "mean", include_self=False)
        own.codes[:], own.centroids[:] = _nearest(parts, centroids).T, centroids.flatten(0, 1)
        return own

    def keep(self, kept: Collection[int]) -> None:
        """Give all other pieces one row, which then takes no room in a compressed file."""
        is_dropped = torch.ones(len(self.codes), dtype=torch.bool)
        is_dropped[[number for number in kept if number < len(self.codes)]] = False
        lengths = self.centroids.norm(dim=1).view(-1, _CENTROIDS)
        # Each part's shortest centroid becomes its first, since only runs of one byte compress.
        for part, shortest in enumerate(lengths.argmin(1).tolist()):
            order = torch.arange(_CENTROIDS)
            order[0], order[shortest] = shortest, 0
            self.codes[:, part] = order[self.codes[:, part].long()]
            own = self.centroids[part * _CENTROIDS : (part + 1) * _CENTROIDS]
            own[:] = own[order]
        self.codes[is_dropped] = 0

    def forward(self, pieces: Tensor) -> Tensor:
        return self.centroids[self.codes[pieces].long() + self.offsets].flatten(2)


def _nearest(points: Tensor, centroids: Tensor) -> Tensor:
    """Number each point's nearest centroid. Both are by part, place and number."""
    found = torch.empty(points.shape[:2], dtype=torch.int64)
    for part, own in enumerate(centroids):
        lengths = own.square().sum(1)
        for start in range(0, points.shape[1], _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            distances = torch.addmm(lengths, points[part, rows], own.T, alpha=-2)
            found[part, rows] = torch.from_numpy(distances.numpy().argmin(1))
    return found
