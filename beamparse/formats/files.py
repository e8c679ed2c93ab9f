"""Writing a file so that it is either whole or untouched, and is no input of the same command."""

import errno
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, TextIO

from beamparse.errors import InputError

StrPath = str | os.PathLike[str]

STANDARD_STREAM = "-"
STANDARD_OUTPUT = "<stdout>"
"""What messages call it."""

_OPEN_STREAM = re.compile(r"/dev/std(out|err)|/(dev|proc/self)/fd/\d+")
_OVERWRITES = "writing here would overwrite another file of this command"

_destinations: ContextVar[dict[object, str] | None] = ContextVar("destinations", default=None)


def is_replaceable(path: StrPath) -> bool:
    """Tell whether the path is a file or nothing yet, rather than a pipe or a device."""
    is_stream = path == STANDARD_STREAM or _OPEN_STREAM.fullmatch(os.fspath(path))
    return not is_stream and (Path(path).is_file() or not Path(path).exists())


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """Write beside `path`, and move the result into place only if the block ends well."""
    with named_failures(path):
        if not is_replaceable(Path(path).absolute()):
            # A pipe or a device has no earlier content to protect, and must not be replaced.
            with Path(path).open("ab") as stream:
                yield stream
            return
        target = real_path(path)
        draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            # On Windows a read-only draft could be neither moved nor removed.
            if target.exists() and sys.platform != "win32":
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def named_failures(path: StrPath) -> Iterator[None]:
    """Report a failure of the file system as our own error, under the name the user gave."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if path == STANDARD_OUTPUT and is_closed_pipe(error):
            raise BrokenPipeError from error
        raise InputError(error.strerror or str(error), os.fspath(path)) from error


def is_closed_pipe(error: OSError) -> bool:
    """Tell whether a write failed because its reader has gone, which Windows calls EINVAL."""
    is_invalid = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and is_invalid)


@contextmanager
def guarded_destinations() -> Iterator[None]:
    """Within this block, no file can be read that is standard output or was claimed as an output.

    Settings and the files that they name may name further files, so no list of a command's inputs
    is sure to be whole. Every reader therefore calls `check_not_claimed`.
    """
    token = _destinations.set(dict(_destinations.get() or {}))
    try:
        yield
    finally:
        _destinations.reset(token)


def claim_destination(path: StrPath, *others: StrPath) -> None:
    """Refuse a destination that is also among `others`, or that cannot be written."""
    name = STANDARD_OUTPUT if path == STANDARD_STREAM else os.fspath(path)
    if path != STANDARD_STREAM and Path(path).is_dir():
        raise InputError("this is a folder; name a file to write", name)
    written, claimed = _identity(path, sys.stdout), _destinations.get()
    if written and written in (_identity(other, sys.stdin) for other in others):
        raise InputError(_OVERWRITES, name)
    if is_replaceable(path) and not os.access(real_path(path).parent, os.W_OK):
        raise InputError("its folder does not exist or cannot be written to", name)
    if written and claimed is not None:
        if written in claimed:
            raise InputError(_OVERWRITES, name)
        claimed[written] = name


def check_not_claimed(path: StrPath) -> None:
    if (claimed := _destinations.get()) is not None and (read := _identity(path, sys.stdin)):
        if read in claimed:
            raise InputError(_OVERWRITES, claimed[read])
        if read == _identity(STANDARD_STREAM, sys.stdout):
            raise InputError(_OVERWRITES, STANDARD_OUTPUT)


def check_sources(*paths: StrPath) -> None:
    """Check that all files exist, so that a mistyped last one is named before any work."""
    for path in paths:
        if path != STANDARD_STREAM:
            with named_failures(path):
                Path(path).stat()


def real_path(path: StrPath) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: StrPath, standard: TextIO) -> object:
    """Return a value that is equal for one file under any name; None for a pipe or device."""
    try:
        status = os.fstat(standard.fileno()) if path == STANDARD_STREAM else Path(path).stat()
    except (OSError, ValueError):
        return None if path == STANDARD_STREAM else real_path(path)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
