"""Tokens that are sometimes one word and sometimes several, such as French `des`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from pydantic import TypeAdapter

from beamparse.core.storage import Contents
from beamparse.linear.labeller import Example, Hyperparameters, Labeller, Task, choices_of
from beamparse.trees.normalisation import FULL_VIEW
from beamparse.trees.text import SurfaceToken
from beamparse.trees.words import Word, is_private

WHOLE, PARTED = range(2)

_FEWEST_OF_EACH = 3
_RARER_SHARE = 0.03
_EITHER = choices_of([WHOLE, PARTED])


class Neighbours(NamedTuple):
    """The fields are the attributes that the templates read."""

    form: str
    before: str
    before2: str
    after: str
    after2: str
    before_end: str
    after_end: str
    before_tag: str
    before2_tag: str
    after_tag: str


class Homographs:
    def __init__(
        self, parts: dict[str, str], tags: dict[str, str], labeller: Labeller[Neighbours]
    ) -> None:
        """`parts` are the words of each such token, and `tags` the usual tags of its neighbours."""
        self.parts, self._tags, self._labeller = parts, tags, labeller

    @classmethod
    def train(
        cls,
        sentences: Sequence[Sequence[SurfaceToken]],
        words: Iterable[Word],
        settings: Hyperparameters,
        seed: int,
    ) -> Self | None:
        """Return None if every token has nearly always the same number of words."""
        parts = _ambiguous(token for tokens in sentences for token in tokens)
        if not parts:
            return None
        by_frequency = Counter((word.form.lower(), word.upos) for word in words).most_common()
        tags = dict(pair for pair, _ in reversed(by_frequency))
        # A word that occurs once stands for those that parsing will not know.
        tags = {
            form: tags[form]
            for (form, _), count in by_frequency
            if count > 1 and not is_private(form)
        }
        examples = [
            Example([_context(tokens, place, tags)], [_EITHER], [len(token.words) > 1])
            for tokens in sentences
            for place, token in enumerate(tokens)
            if _key(token) in parts
        ]
        [labeller] = Labeller.train(
            Neighbours, settings, [Task([[WHOLE], [PARTED]], examples)], seed
        )
        return cls(parts, tags, labeller)

    @classmethod
    def restore(cls, contents: Contents) -> Self:
        table = TypeAdapter(dict[str, str]).validate_python
        labeller = Labeller.restore(Neighbours, contents.part("labeller"), 2)
        return cls(table(contents.manifest["parts"]), table(contents.manifest["tags"]), labeller)

    def contents(self) -> Contents:
        own = Contents({"parts": self.parts, "tags": self._tags}, {})
        return own.with_part("labeller", self._labeller.contents())

    def is_parted(self, tokens: Sequence[SurfaceToken], place: int) -> bool:
        return self._labeller.label([_context(tokens, place, self._tags)], [_EITHER]) == [PARTED]


def _key(token: SurfaceToken) -> str:
    return FULL_VIEW(token.form).lower()


def _ambiguous(tokens: Iterable[SurfaceToken]) -> dict[str, str]:
    whole, parted = Counter[str](), defaultdict[str, Counter[str]](Counter)
    for token in tokens:
        if len(token.words) > 1:
            parted[_key(token)][FULL_VIEW(" ".join(token.words)).lower()] += 1
        else:
            whole[_key(token)] += 1
    return {
        form: found.most_common(1)[0][0]
        for form, found in parted.items()
        if min(whole[form], found.total())
        >= max(_FEWEST_OF_EACH, _RARER_SHARE * (whole[form] + found.total()))
    }


def _context(tokens: Sequence[SurfaceToken], place: int, tags: dict[str, str]) -> Neighbours:
    places = place - 1, place - 2, place + 1, place + 2
    before, before2, after, after2 = (
        _key(tokens[it]) if 0 <= it < len(tokens) else "" for it in places
    )
    usual = (tags.get(each, each and "new") for each in (before, before2, after))
    return Neighbours(
        FULL_VIEW(tokens[place].form),
        before,
        before2,
        after,
        after2,
        before[-3:],
        after[-3:],
        *usual,
    )
