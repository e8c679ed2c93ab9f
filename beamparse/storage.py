"""Model files: arrays in safetensors, with one JSON manifest and a checksum of both."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open

from beamparse.errors import ModelError
from beamparse.files import StrPath, atomic_write

FORMAT_VERSION = 1

_KEY = "beamparse"


class Contents(NamedTuple):
    manifest: dict[str, Any]
    arrays: Mapping[str, NDArray[Any]]


def write_contents(path: StrPath, contents: Contents) -> None:
    arrays = {name: np.ascontiguousarray(array) for name, array in contents.arrays.items()}
    manifest = json.dumps(contents.manifest, separators=(",", ":"))
    # One key: safetensors orders several at random, and equal models should be equal files.
    header = f"{FORMAT_VERSION} {_checksum(manifest, arrays)} {manifest}"
    with atomic_write(path) as stream:
        stream.write(safetensors.numpy.save(arrays, {_KEY: header}))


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
        version, checksum, manifest = file.metadata()[_KEY].split(" ", 2)
        if int(version) > FORMAT_VERSION:
            raise ModelError(
                f"{name}: the model has format version {version}, and this beamparse "
                f"reads up to {FORMAT_VERSION}; upgrade beamparse"
            )
        arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
        if int(version) < 1 or checksum != _checksum(manifest, arrays):
            raise ValueError("its checksum does not match")
        return Contents(json.loads(manifest), arrays)


@contextmanager
def damage_reported(path: StrPath) -> Iterator[None]:
    try:
        yield
    except (SafetensorError, LookupError, TypeError, ValueError) as error:
        cause = f"the model is damaged or cut short ({error})"
        raise ModelError(f"{os.fspath(path)}: {cause}") from error


def _checksum(manifest: str, arrays: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256(manifest.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()
