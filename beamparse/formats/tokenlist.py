"""The bridge to the `conllu` library's `TokenList`."""

from typing import TYPE_CHECKING

from beamparse.errors import InputError
from beamparse.formats import conllu
from beamparse.formats.conllu import PLUS_HEADER
from beamparse.formats.options import ReadOptions
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Sentence

if TYPE_CHECKING:
    from conllu.models import TokenList


def is_token_list(value: object) -> bool:
    """Recognise a `TokenList` without importing its library, which most runs do not need."""
    return hasattr(value, "serialize")


def from_token_list(tokens: "TokenList", *, trees: bool) -> Sentence:
    lines = enumerate(tokens.serialize().split("\n"), 1)
    for sentence in conllu.read(lines, "<TokenList>", ReadOptions(trees=trees)):
        return sentence
    raise InputError("a sentence needs at least one word")


def to_token_list(sentence: Sentence) -> "TokenList":
    from conllu import parse

    text = conllu.write_standard(Batch.of([sentence]), 0, 1)
    return parse(text.partition("\n")[2] if PLUS_HEADER.match(text) else text)[0]
