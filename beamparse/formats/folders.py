"""Which files of a folder are read, and in what order."""

import re
from pathlib import Path

from beamparse.errors import InputError, warn
from beamparse.formats.files import StrPath, claim_destination, is_replaceable, real_path
from beamparse.formats.text import plain_suffix

_TREEBANK_SUFFIX = re.compile(r"\.(conll\w*|cupt|mrg|ptb|psd|dbr|discbracket|export|xml)")
_NAMES_SHOWN = 5


def files_of(path: StrPath) -> list[StrPath]:
    """List a folder's treebank files or, if it has none, all its files. A file stands alone."""
    if not path:
        raise InputError("the name of an input is empty")
    if not Path(path).is_dir():
        return [path]
    files = _visible_files(Path(path))
    if not files:
        raise InputError("this folder holds no files", str(path))
    chosen = _chosen(files)
    _warn_of_others(path, files, chosen, "are not named like treebanks")
    return [*chosen]


def check_destination(path: StrPath, *inputs: StrPath) -> None:
    """Refuse, before any long work, a destination that this run or the next one would read."""
    read = list(inputs)
    for folder in filter(Path.is_dir, map(Path, inputs)):
        files = _visible_files(folder)
        if _shows_in(folder, path) and Path(path) in _chosen([*files, Path(path)]):
            cause = f"this lies in {folder}, a folder that the command reads; write it elsewhere"
            raise InputError(cause, str(path))
        read += _chosen(files)
    claim_destination(path, *read)


def _chosen(files: list[Path]) -> list[Path]:
    return [each for each in files if _is_treebank(each)] or files


def _shows_in(folder: Path, path: StrPath) -> bool:
    """Tell whether a file of this name would be among the folder's visible ones."""
    target, top = real_path(path), real_path(folder)
    is_inside = is_replaceable(path) and target.is_relative_to(top)
    return is_inside and not _is_hidden(target.relative_to(top))


def _is_hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def splits_of(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the training files and the dev files of a folder, and never its test files."""
    files = [each for each in files_in_treebank(folder) if not _has_in_name(each, "test")]
    train, dev = ([it for it in files if _has_in_name(it, split)] for split in ("train", "dev"))
    if train:
        _warn_of_others(folder, files, train + dev, "are named neither train nor dev")
    train = train or [each for each in files if each not in dev]
    if not train:
        raise InputError(
            "this folder has no training file, and a test file is never used", str(folder)
        )
    return train, dev


def files_in_treebank(folder: Path) -> list[Path]:
    """List the files with trees. A UD release also has plain texts, statistics and drafts."""
    released = sorted(filter(_is_treebank, folder.glob("*-ud-*")), key=Path.as_posix)
    return released or list(map(Path, files_of(folder)))


def _visible_files(folder: Path) -> list[Path]:
    """List the files at any depth, with `2.xml` before `10.xml`."""
    files = (
        each
        for each in folder.rglob("*")
        if each.is_file() and not _is_hidden(each.relative_to(folder))
    )
    return sorted(files, key=lambda it: re.sub(r"\d+", lambda run: run[0].zfill(20), it.as_posix()))


def _is_treebank(file: Path) -> bool:
    return bool(_TREEBANK_SUFFIX.fullmatch(plain_suffix(file))) and file.name != "stats.xml"


def _has_in_name(file: Path, word: str) -> bool:
    return word in re.split(r"[\W_\d]+", file.name.lower())


def _warn_of_others(folder: StrPath, files: list[Path], chosen: list[Path], reason: str) -> None:
    if others := sorted(str(each.relative_to(folder)) for each in {*files} - {*chosen}):
        names = ", ".join(others[:_NAMES_SHOWN]) + (", ..." if others[_NAMES_SHOWN:] else "")
        warn(f"{folder}: files that {reason} are left out ({len(others)}): {names}")
