"""The pipeline component, which keeps spaCy's tokens and fills in the rest."""

import itertools
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from spacy.scorer import Scorer
from spacy.tokens import Doc, Token
from spacy.training import Example
from spacy.util import minibatch

from beamparse.core.parallel import ordered_map
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.scorer import parser_of
from beamparse.formats.files import StrPath
from beamparse.formats.reading import read_string
from beamparse.formats.tokens import text_of, tokens_of
from beamparse.integrations.spacy.constituents import set_constituents
from beamparse.integrations.spacy.noun_chunks import noun_chunks
from beamparse.pipeline.loading import Model, load
from beamparse.trees import limits
from beamparse.trees.dependency import ROOT
from beamparse.trees.normalisation import folded
from beamparse.trees.sentence import Sentence, Source
from beamparse.trees.text import Document
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, Word

_MODEL_FILE = "beamparse.model"


class Component:
    """Sets heads and labels, and whichever tags and lemmas the tokens lack."""

    def __init__(self, model: str, threads: int) -> None:
        self._name, self._threads = model, threads
        self._loaded: Model | None = None

    # spaCy looks for an attribute named `model` before it has called `from_disk`.
    @property
    def _model(self) -> Model:
        """Load on first use, since a saved pipeline brings its own copy of a file long gone."""
        self._loaded = self._loaded or load(self._name)
        return self._loaded

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_loaded": self._model}

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], batch_size: int = 128) -> Iterator[Doc]:
        parser = parser_of(self._model)
        for batch in minibatch(docs, batch_size):
            texts = [doc.text if _needs_ends(doc, parser) else "" for doc in batch]
            ends = ordered_map(partial(_sentence_ends, parser), texts, self._threads)
            sentences = list(map(_sentences, batch, ends))
            words = (_sentence(it, opens=not n) for own in sentences for n, it in enumerate(own))
            parses = iter(list(parser.parse_all(words, self._threads)))
            for doc, own in zip(batch, sentences, strict=True):
                # A component that was taken from another pipeline has not seen this vocabulary.
                if getattr(doc.noun_chunks_iterator, "func", None) is not noun_chunks:
                    doc.noun_chunks_iterator = partial(noun_chunks, doc.noun_chunks_iterator)
                found = list(itertools.islice(parses, len(own)))
                set_constituents(doc, own, found)
                yield _annotated(doc, own, found)

    def score(self, examples: Iterable[Example], **_: object) -> dict[str, object]:
        """Give `nlp.evaluate` the scores of spaCy's own parser, tagger and lemmatiser."""
        listed = list(examples)
        scores: dict[str, object] = Scorer.score_deps(listed, "dep", ignore_labels=("p", "punct"))
        scores |= Scorer.score_spans(listed, "sents", has_annotation=_has_sentences)
        for attribute in "tag", "pos", "morph", "lemma":
            scores |= Scorer.score_token_attr(listed, attribute, getter=_value_of)
        return scores

    def to_disk(self, path: StrPath, *, exclude: Iterable[str] = ()) -> None:
        Path(path).mkdir(parents=True, exist_ok=True)
        self._model.save(Path(path, _MODEL_FILE))

    def from_disk(self, path: StrPath, *, exclude: Iterable[str] = ()) -> Self:
        # A pipeline that an earlier version saved has only the model's name.
        if Path(path).is_dir():
            self._loaded = load(Path(path, _MODEL_FILE))
        return self

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.to_disk(folder)
            return Path(folder, _MODEL_FILE).read_bytes()

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> Self:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, _MODEL_FILE).write_bytes(data)
            return self.from_disk(folder)


def _needs_ends(doc: Doc, parser: Parser) -> bool:
    return parser.has_tokeniser and any(token.is_sent_start is None for token in doc)


def _sentence_ends(parser: Parser, text: str) -> set[int]:
    """Find where the model's sentences end, counted in the characters that `_length` counts."""
    batches = parser.tokenise(list(read_string(text, "text")))
    tokens = (tokens_of(sentence) for batch in batches for sentence in batch.sentences())
    return set(itertools.accumulate(_length(text_of(each)) for each in tokens))


def _sentences(doc: Doc, ends: set[int]) -> list[list[Token]]:
    """Group the words. The model decides only where no earlier component has set a flag."""
    sentences: list[list[Token]] = []
    length, is_flagged = 0, True
    for token in doc:
        is_flagged = is_flagged or bool(token.is_sent_start)
        if not token.is_space:
            opens = token.is_sent_start is None and length in ends and _length(token.text)
            if is_flagged or opens or len(sentences[-1]) == limits.WORDS:
                sentences.append([])
            sentences[-1].append(token)
            length, is_flagged = length + _length(token.text), False
    return sentences


def _annotated(doc: Doc, sentences: Sequence[Sequence[Token]], parses: Sequence[Parse]) -> Doc:
    # White space is a token to spaCy. It hangs from the word before it, or else the first.
    heads = list(itertools.accumulate((0 if it.is_space else it.i for it in doc), max))
    heads = [max(head, sentences[0][0].i) for head in heads] if sentences else heads
    labels = ["dep"] * len(doc)
    for space in (token for token in doc if token.is_space and not token.pos_):
        space.pos_, space.tag_, space.lemma_ = "SPACE", space.tag_ or "_SP", space.text
    for tokens, parse in zip(sentences, parses, strict=True):
        _fill_tags(tokens, parse)
        tree = parse.dependencies
        for token, head, label in zip(tokens, tree.heads, tree.labels, strict=True):
            is_root = head == ROOT
            heads[token.i] = token.i if is_root else tokens[head - 1].i
            labels[token.i] = "ROOT" if is_root else label
    offsets = np.array([head - place for place, head in enumerate(heads)], np.int64)
    numbers = np.array(list(map(doc.vocab.strings.add, labels)), np.uint64)
    return doc.from_array(["HEAD", "DEP"], np.column_stack([offsets.view(np.uint64), numbers]))


def _length(text: str) -> int:
    """Count visible characters, in a way that no tokeniser's spacing or composition changes."""
    return sum(bool(folded(each).strip()) for each in unicodedata.normalize("NFD", text))


def _has_sentences(doc: Doc) -> bool:
    return bool(doc.has_annotation("SENT_START"))


def _value_of(token: Token, attribute: str) -> int:
    return int(token.morph.key if attribute == "morph" else getattr(token, attribute))


def _sentence(tokens: Sequence[Token], *, opens: bool) -> Sentence:
    """Hide the lemmas unless all words have one, so that the model fills every missing one."""
    has_lemmas = all(token.lemma_ for token in tokens)
    given = ((it.lemma_ if has_lemmas else "", it.pos_, it.tag_, str(it.morph)) for it in tokens)
    words = (
        Word(it.text, *(value or EMPTY for value in own))
        for it, own in zip(tokens, given, strict=True)
    )
    return Sentence(tuple(words), _source=Source(document=Document("", opens)))


def _fill_tags(tokens: Sequence[Token], parse: Parse) -> None:
    for token, word in zip(tokens, parse.sentence.words, strict=True):
        if word.lemma != EMPTY and not token.lemma_:
            token.lemma_ = word.lemma
        if word.upos in UNIVERSAL_TAGS:
            token.pos_ = word.upos
        if word.xpos != EMPTY:
            token.tag_ = word.xpos
        if all("=" in each for each in word.feats.split("|")):
            token.set_morph(word.feats)
        elif not token.has_morph():
            token.set_morph("")
