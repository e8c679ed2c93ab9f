"""The result of parsing a sentence, and its words with their places in the text and the tree."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from beamparse.formats.brackets import penn_brackets
from beamparse.formats.json_lines import as_dict
from beamparse.formats.tables import RENAMED
from beamparse.formats.tokenlist import to_token_list
from beamparse.formats.tokens import sentence_text
from beamparse.formats.tree_source import warn_of_spaces
from beamparse.trees.batch import GIVEN_LEMMA, Batch
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.conversion import constituency_view, dependency_view
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence, edges_in, is_noted_as_fallback, source_of

if TYPE_CHECKING:
    from conllu.models import TokenList


@dataclass(frozen=True, slots=True)
class Token:
    """A syntactic word. `id` counts from 1, and a `head` of 0 is the root.

    `start` and `end` are offsets into the text that was parsed, or None if words were given.
    """

    id: int
    form: str
    lemma: str
    upos: str
    xpos: str
    feats: str
    head: int
    deprel: str
    start: int | None
    end: int | None
    deps: tuple[tuple[int, str], ...] = field(default=(), repr=False, kw_only=True)
    """Its heads and labels in the enhanced graph, if the parse has one."""
    _sentence: list["Token"] = field(default_factory=list, compare=False, repr=False, kw_only=True)
    _children: list[int] = field(default_factory=list, compare=False, repr=False, kw_only=True)

    @property
    def parent(self) -> "Token | None":
        """The head, or None for a root."""
        return self._sentence[self.head - 1] if self.head > 0 else None

    @property
    def children(self) -> tuple["Token", ...]:
        """The dependents, in sentence order."""
        return tuple(self._sentence[place] for place in self._children)

    @property
    def subtree(self) -> tuple["Token", ...]:
        """This word and all below it, in sentence order."""
        found = [self]
        for token in found:
            found += token.children
        return tuple(sorted(found, key=lambda token: token.id))

    def __str__(self) -> str:
        return self.form


def linked_tokens(records: Sequence[Mapping[str, Any]]) -> tuple[Token, ...]:
    children: list[list[int]] = [[] for _ in records]
    for place, record in enumerate(records):
        if record["head"]:
            children[record["head"] - 1].append(place)
    sentence: list[Token] = []
    sentence += (
        Token(**{**it, "deps": edges_in(it.get("deps", ""))}, _sentence=sentence, _children=own)
        for it, own in zip(records, children, strict=True)
    )
    return tuple(sentence)


@dataclass(frozen=True, slots=True)
class Parse:
    """The input sentence with its predicted tree. Higher scores are better."""

    sentence: Sentence
    score: float
    fallback: bool = False
    """True if search found no tree, and this one is only a stand-in."""
    confidences: tuple[float, ...] | None = field(default=None, compare=False)
    """The probability that each word's attachment is right, from a stream or a file that has it."""
    _tokens: tuple[Token, ...] = field(default=(), init=False, compare=False)

    @property
    def text(self) -> str:
        """The sentence as it stood in the text, or else as its words and their spacing give it."""
        return sentence_text(self.sentence)

    @property
    def tokens(self) -> tuple[Token, ...]:
        """The words, linked to their heads and dependents."""
        if not self._tokens:
            object.__setattr__(self, "_tokens", linked_tokens(self.to_dict()["tokens"]))
        return self._tokens

    @property
    def metadata(self) -> dict[str, Any]:
        """The fields of its document. One from a file also has any `doc_id` and `sent_id`."""
        source = source_of(self.sentence)
        document, ids = source.document, {"doc_id": "", "sent_id": source.identifier}
        ids |= {"doc_id": document.name} if document and document.is_named else {}
        known = {key: it for key, it in ids.items() if it}
        fields = (document and document.metadata) or {}
        return known | {RENAMED + key if key in known else key: it for key, it in fields.items()}

    @property
    def dependencies(self) -> DependencyTree:
        """The arcs. If the parser gave only phrases, they come from the phrases' heads."""
        return dependency_view(self.sentence)

    @property
    def constituents(self) -> ConstituencyTree:
        """The phrases. If the parser gave only arcs, they are named after the relations."""
        return constituency_view(self.sentence)

    def to_dict(self) -> dict[str, Any]:
        """Return `text`, any `brackets`, and `tokens` as flat records that a data frame takes."""
        return as_dict(self.sentence)

    def to_conllu(self) -> "TokenList":
        """Return the sentence as the `conllu` package has it, whose `serialize` gives text."""
        return to_token_list(self.sentence)

    def to_brackets(self) -> str:
        """Return brackets that `nltk.Tree.fromstring` reads, with crossing branches resolved."""
        warn_of_spaces(self.sentence)
        return penn_brackets(self.sentence)

    def __repr__(self) -> str:
        remark = ", fallback" if self.fallback else ""
        return f"<Parse {self.text!r}, score {self.score:.2f}{remark}>"

    def __str__(self) -> str:
        """Lay the words out as a table."""
        columns = "id", "form", "lemma", "upos", "xpos", "head", "deprel"
        rows = [columns, *([str(getattr(it, name)) for name in columns] for it in self.tokens)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_svg_(self) -> str:
        """Draw the tree. Jupyter calls this."""
        from beamparse.drawing import figures, svg

        return svg.markup(svg.draw(figures.figure_of(self.sentence)))


def parse_as_noted(sentence: Sentence) -> Parse:
    """Make a parse of a sentence from a file. Its score is 0, unless a comment gives it."""
    lines = "\n".join(["", *source_of(sentence).lines])
    score = re.search(r"^# score = (-?(inf|\d+(\.\d+)?(e[+-]?\d+)?))$", lines, re.MULTILINE)
    sure = tuple(map(float, re.findall(r"[\t|]Confidence=(\d\.\d+)", lines)))
    confidences = sure if len(sure) == len(sentence) else None
    is_fallback = is_noted_as_fallback(sentence)
    return Parse(sentence, float(score[1]) if score else 0, is_fallback, confidences)


def parses_of(batch: Batch) -> list[Parse]:
    return list(map(Parse, batch.sentences(), batch.scores, batch.fallbacks))


def batch_of(parses: Sequence[Parse]) -> Batch:
    batch = Batch.of([parse.sentence for parse in parses])
    batch.scores, batch.fallbacks = [it.score for it in parses], [it.fallback for it in parses]
    return batch


def set_parses(batch: Batch, parses: Sequence[Parse]) -> None:
    """Enter a parse for each sentence, with any tags and lemmas that its parser has added."""
    for number, (span, parse) in enumerate(zip(batch.spans(), parses, strict=True)):
        batch.set_trees(number, parse.sentence)
        batch.scores[number], batch.fallbacks[number] = parse.score, parse.fallback
        batch.set_tags(span, (word[2:] for word in parse.sentence.words))
        for place, word in enumerate(parse.sentence.words, span.start):
            if not batch.given[place] & GIVEN_LEMMA:
                batch.lemmas[place] = batch.lemma_norms[place] = word.lemma


def ranked_behind(best: Parse, others: Sequence[Parse]) -> list[Parse]:
    """Leave out any parse that scores above the decoder's choice."""
    lower = [parse for parse in others if -math.inf < parse.score <= best.score]
    return [best, *sorted(lower, key=lambda parse: -parse.score)]
