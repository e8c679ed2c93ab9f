"""Model files: arrays in safetensors, with one JSON manifest and a checksum of both."""

import hashlib
import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open

from beamparse.errors import ModelError
from beamparse.formats.files import StrPath, atomic_write

FORMAT_VERSION = 1

_KEY = "beamparse"
_SIGNS_OF_DAMAGE = (
    *(SafetensorError, ArithmeticError, AttributeError, LookupError),
    *(RecursionError, TypeError, ValueError, zlib.error),
)

Arrays = Mapping[str, NDArray[Any]]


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


def model_file(name: StrPath) -> StrPath:
    """Find a model: a file of this name, or else the shipped model of this name."""
    shipped = Path(__file__).parent.parent / "models" / f"{os.fspath(name)}.model"
    is_shipped = os.fspath(name).isalpha() and os.path.isfile(shipped)  # noqa: PTH113
    return shipped if is_shipped and not Path(name).is_file() else name


def read_contents(path: StrPath) -> Contents:
    name = os.fspath(path)
    try:
        with Path(path).open("rb") as stream:
            opening = stream.read(1024)
    except OSError as error:
        raise ModelError(f"{name}: {error.strerror}") from error
    if f'"{_KEY}"'.encode() not in opening or b'{"__metadata__"' not in opening:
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
        return Contents(json.loads(manifest), arrays)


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
