"""The one exception family, and the one kind of warning."""

import difflib
import importlib.util
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_NEAR, _CHOICES_SHOWN = 0.65, 50


class BeamparseError(Exception):
    """Something the caller gave us is at fault. The message says what, and where."""


class InputError(BeamparseError):
    """A treebank, sentence or tree cannot be used."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause


class ConfigError(BeamparseError):
    """A setting, preset or feature template is unknown or out of range."""

    def __init__(self, cause: str, file: str | None = None) -> None:
        super().__init__(f"{file}: {cause}" if file else cause)
        self.file = file


class ModelError(BeamparseError):
    """A model file is damaged, or is not one that this version can open."""


class BeamparseWarning(UserWarning):
    """The work goes on, but the result may not be what the caller expects."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    if (collected := _collected.get()) is None:
        warnings.warn(message, BeamparseWarning, stacklevel=2)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """List this thread's warnings. The `warnings` module can only catch those of all threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Make a message about a wrong name, which suggests a near one, or else lists the choices."""
    by_lower_case = {each.lower(): each for each in sorted(known)}
    message, choices = f"unknown {kind} {name!r}", list(by_lower_case.values())
    for close in difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=_NEAR):
        return f"{message}; did you mean {by_lower_case[close]!r}?"
    more = ", ..." if len(choices) > _CHOICES_SHOWN else ""
    return (
        f"{message}; there are {', '.join(choices[:_CHOICES_SHOWN])}{more}" if choices else message
    )


def require(extra: str, module: str) -> None:
    if importlib.util.find_spec(module) is None:
        cause = f"this needs {module}, which is not installed"
        raise BeamparseError(f'{cause}; install beamparse with the `{extra}` extra: ".[{extra}]"')
