"""Running text before and after it is tokenised, with its place in the input."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

_CHARACTERS_PER_WORD = 5
UNDETERMINED = "und"
"""The code of ISO 639 for a language that is not known."""


class SurfaceToken(NamedTuple):
    """A stretch of text as it was written, which stands for one word or for several."""

    form: str
    words: tuple[str, ...]
    space_after: str = " "
    start: int = 0
    end: int = 0
    """Both are offsets into the input, and are known only for a token that was cut from text."""
    word_ends: tuple[int, ...] = ()
    """Where each word ends, counted from `start`, if there are several and they spell the token."""


class Document(NamedTuple):
    """One of several inputs, a row of a table, or what a `# newdoc` opens."""

    name: str
    opens: bool
    """Whether this passage or sentence is the document's first."""
    metadata: Mapping[str, object] | None = None
    fields: tuple[str, ...] = ()
    """The keys of metadata that a table has columns for. They are the same for all documents."""
    is_named: bool = True
    """False if its name is only its place among the texts that a program gave."""


class Language(NamedTuple):
    """What a model of many languages has taken a text for."""

    code: str
    treebank: str
    """The one that it is parsed like."""


class Origin(NamedTuple):
    """Where each character of a text stood in its file, before markup was taken out."""

    starts: Sequence[int]
    ends: Sequence[int]


class SentenceText(NamedTuple):
    """The text of one sentence, from its first token to its last."""

    text: str
    tokens: tuple[SurfaceToken, ...]
    opens_paragraph: bool
    origin: Origin | None = None
    is_whole: bool = False
    """Whether the input itself says that this is one sentence."""

    def in_file(self, start: int, end: int) -> tuple[int, int]:
        """Turn the offsets of some of its characters into those of the user's file."""
        return (
            (self.origin.starts[start], self.origin.ends[end - 1]) if self.origin else (start, end)
        )


@dataclass(frozen=True, slots=True)
class Passage:
    """Text that is still to be tokenised: a paragraph, or a part of a very long one.

    A reader has no model, and cannot tell where a sentence ends. So neighbouring parts of a
    paragraph overlap, and the tokeniser later finds the same cut in the overlap for both.
    """

    text: str
    file: str
    first_line: int
    start: int
    """The offset of the text in the input."""
    opens_paragraph: bool = True
    is_one_sentence: bool = False
    overlap_before: int = 0
    overlap_after: int = 0
    document: Document | None = None
    language: Language | None = None
    origin: Origin | None = None
    """With one, `start` and the offsets of tokens count from the paragraph's first character."""

    def __len__(self) -> int:
        """Estimate the number of words, by which batches are sized."""
        return 1 + len(self.text) // _CHARACTERS_PER_WORD

    def own_part(self, find_cut: Callable[[str], int]) -> "Passage":
        """Drop what belongs to the neighbours. `find_cut` says where to part an overlap."""
        if not self.overlap_before and not self.overlap_after:
            return self
        first = find_cut(self.text[: self.overlap_before]) if self.overlap_before else 0
        last = len(self.text) - self.overlap_after
        last += find_cut(self.text[last:]) if self.overlap_after else 0
        return replace(
            self,
            text=self.text[first:last],
            first_line=self.first_line + self.text.count("\n", 0, first),
            start=self.start + first,
            overlap_before=0,
            overlap_after=0,
        )
