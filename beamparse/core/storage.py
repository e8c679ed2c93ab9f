"""Model files: arrays in safetensors, with one JSON manifest and a checksum of both."""

import hashlib
import json
import os
import weakref
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import safetensors.numpy
from isal import isal_zlib
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open

from beamparse.core.migration import FORMAT_VERSION, migrated
from beamparse.errors import ModelError
from beamparse.formats.files import StrPath, atomic_write, check_not_claimed

_KEY = "beamparse"
_INFLATED_FREELY, _INFLATION = 1 << 26, 20
_SIGNS_OF_DAMAGE = (
    *(SafetensorError, ArithmeticError, AttributeError, LookupError),
    *(RecursionError, TypeError, ValueError),
)

_MADE: dict[tuple[int, str], Any] = {}

Arrays = Mapping[str, NDArray[Any]]
Made = TypeVar("Made")


class Contents(NamedTuple):
    manifest: dict[str, Any]
    arrays: Arrays

    def with_part(self, name: str, part: "Contents | None") -> "Contents":
        if part is None:
            return self
        arrays = {f"{name}/{key}": array for key, array in part.arrays.items()}
        return Contents(self.manifest | {name: part.manifest}, {**self.arrays, **arrays})

    def part(self, name: str) -> "Contents":
        inside = (key for key in self.arrays if key.startswith(f"{name}/"))
        arrays = {key.removeprefix(f"{name}/"): self.arrays[key] for key in inside}
        return Contents(self.manifest[name], arrays)


def write_contents(path: StrPath, contents: Contents) -> None:
    arrays = {name: np.ascontiguousarray(array) for name, array in contents.arrays.items()}
    manifest = json.dumps(contents.manifest, separators=(",", ":"))
    # One key: safetensors orders several at random, and equal models should be equal files.
    header = f"{FORMAT_VERSION} {_checksum(manifest, arrays)} {manifest}"
    with atomic_write(path) as stream:
        stream.write(safetensors.numpy.save(arrays, {_KEY: header}))


def opens_as_model(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return _opens_a_model(stream.read(1024))
    return False


def _opens_a_model(opening: bytes) -> bool:
    return f'"{_KEY}"'.encode() in opening and b'{"__metadata__"' in opening


def read_contents(path: StrPath) -> Contents:
    name = os.fspath(path)
    check_not_claimed(path)
    try:
        with Path(path).open("rb") as stream:
            opening = stream.read(1024)
    except OSError as error:
        raise ModelError(f"{name}: {error.strerror}") from error
    if not _opens_a_model(opening):
        raise ModelError(f"{name}: this is not a beamparse model")
    with damage_reported(path), safe_open(name, "numpy") as file:
        version, expected, manifest = file.metadata()[_KEY].split(" ", 2)
        if int(version) > FORMAT_VERSION:
            raise ModelError(
                f"the model has format version {version}, and this beamparse "
                f"reads up to {FORMAT_VERSION}; upgrade beamparse"
            )
        arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
        if int(version) < 1 or expected != _checksum(manifest, arrays):
            raise ValueError("its checksum does not match")
        return Contents(migrated(json.loads(manifest), int(version)), arrays)


@contextmanager
def damage_reported(path: StrPath) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{os.fspath(path)}: {error}") from None
    except _SIGNS_OF_DAMAGE as error:
        detail = " ".join(str(error).splitlines()[:2])[:200]
        cause = f"the model is damaged or cut short ({detail})"
        raise ModelError(f"{os.fspath(path)}: {cause}") from error


def checksum(contents: Contents) -> str:
    return _checksum(json.dumps(contents.manifest), contents.arrays)


def _checksum(manifest: str, arrays: Arrays) -> str:
    digest = hashlib.sha256(manifest.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def once_for(array: NDArray[Any], purpose: str, make: Callable[[], Made]) -> Made:
    """Remember what is made of an array for as long as that lives. It must not hold the array.

    The treebanks of one model have the very same arrays, and so share this work and its memory.
    """
    key = id(array), purpose
    if key not in _MADE:
        _MADE.setdefault(key, make())
        weakref.finalize(array, _MADE.pop, key, None)
    made: Made = _MADE[key]
    return made


def deflated(data: bytes, *, is_text: bool = False) -> NDArray[np.uint8]:
    """Compress text, or weights, which have few repeats but many small numbers."""
    packer = zlib.compressobj(strategy=zlib.Z_DEFAULT_STRATEGY if is_text else zlib.Z_RLE)
    return np.frombuffer(packer.compress(data) + packer.flush(), np.uint8)


def inflated(array: NDArray[np.uint8], limit: int | None = None) -> bytes:
    """Undo `deflated`, but refuse data that swells past the limit, or as no real model does."""
    # ISA-L takes less than half of zlib's time, which would be half of the time to open a model.
    unpacker = isal_zlib.decompressobj()
    limit = _INFLATED_FREELY + _INFLATION * array.size if limit is None else limit
    try:
        data = unpacker.decompress(array.data, limit + 1)
    except isal_zlib.IsalError as error:  # type: ignore[misc]
        raise ValueError(error) from error
    if len(data) > limit or not unpacker.eof:
        raise ValueError("a compressed part does not end")
    return data
