"""Texts that a program gives one by one, and their parses, grouped again."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from beamparse.core.parse import Parse
from beamparse.errors import InputError
from beamparse.formats.passages import passages_of_document
from beamparse.formats.reading import STRING, checked_string
from beamparse.trees.sentence import source_of
from beamparse.trees.text import Document, Passage

DocumentLike = str | tuple[str | None, Mapping[str, Any]] | None


class GivenDocuments:
    def __init__(self, items: Iterable[DocumentLike]) -> None:
        self._items, self._count = items, 0

    def passages(self) -> Iterator[Passage]:
        """A document is named by its place, from 1. The first one's keys are a table's columns."""
        fields = None
        for index, item in enumerate(self._items):
            try:
                text, metadata = _text_and_metadata(item)
            except InputError as error:
                raise InputError(f"item {index} of the documents: {error.cause}") from error
            self._count, fields = index + 1, tuple(metadata) if fields is None else fields
            document = Document(str(self._count), True, metadata, fields, is_named=False)
            yield from passages_of_document(text, STRING, 1, document, "text")

    def grouped(self, parses: Iterable[Parse]) -> Iterator[list[Parse]]:
        done = 0
        for place, group in itertools.groupby(parses, _place_of):
            yield from ([] for _ in range(done + 1, place))
            yield list(group)
            done = place
        yield from ([] for _ in range(done, self._count))


def _place_of(parse: Parse) -> int:
    document = source_of(parse.sentence).document
    if document is None:
        raise InputError("a scorer's parses must keep the sentence that it was given")
    return int(document.name)


def _text_and_metadata(item: Any) -> tuple[str, dict[str, Any]]:
    is_pair = isinstance(item, tuple | list) and len(item) == 2 and hasattr(item[1], "items")
    text, metadata = item if is_pair else (item, {})
    # A data frame has one of these for an empty cell.
    if (
        text is None
        or type(text).__name__ == "NAType"
        or (isinstance(text, float) and math.isnan(text))
    ):
        text = ""
    if not isinstance(text, str):
        raise InputError(f"expected a text, or a text and a dictionary, found {item!r:.40}")
    list(checked_string([(1, text)]))
    return text, dict(metadata.items())
