"""Writing a file so that it is either whole or untouched."""

import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from beamparse.errors import InputError

StrPath = str | os.PathLike[str]

STANDARD_STREAM = "-"

_OPEN_STREAM = re.compile(r"/dev/std(out|err)|/(dev|proc/self)/fd/\d+")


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
        target = _real(path)
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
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
        raise InputError(error.strerror or str(error), os.fspath(path)) from error


def check_destination(path: StrPath, *others: StrPath) -> None:
    """Refuse, before any long work, a destination that is also in `others` or cannot be written."""
    target, name = Path(path), "<stdout>" if path == STANDARD_STREAM else os.fspath(path)
    if path != STANDARD_STREAM and target.is_dir():
        raise InputError("this is a folder; name a file to write", name)
    written = _identity(path, sys.stdout)
    if written and written in (_identity(other, sys.stdin) for other in others):
        raise InputError("writing here would overwrite another file of this command", name)
    is_xml = target.name.endswith((".xml", ".xml.gz"))
    if is_xml and any(_real(path).is_relative_to(_real(other)) for other in others):
        raise InputError("this lies in a folder that the command reads", name)
    if is_replaceable(path) and not os.access(_real(path).parent, os.W_OK):
        raise InputError("its folder does not exist or cannot be written to", name)


def check_sources(*paths: StrPath) -> None:
    """Check that all files exist, so that a mistyped last one is named before any work."""
    for path in paths:
        if path != STANDARD_STREAM:
            with named_failures(path):
                Path(path).stat()


def _real(path: StrPath) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: StrPath, standard: TextIO) -> object:
    """Return a value that is equal for one file under any name; None for a pipe or device."""
    try:
        status = os.fstat(standard.fileno()) if path == STANDARD_STREAM else Path(path).stat()
    except (OSError, ValueError):
        return None if path == STANDARD_STREAM else _real(path)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
