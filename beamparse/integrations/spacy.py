"""`nlp.add_pipe("beamparse")`. spaCy finds this module through an entry point."""

import itertools
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Token

from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.formats.reading import read_string
from beamparse.formats.tokens import text_of, tokens_of
from beamparse.pipeline.loading import load_parser
from beamparse.trees.dependency import ROOT
from beamparse.trees.sentence import Sentence
from beamparse.trees.words import EMPTY, UNIVERSAL_TAGS, Word


class Component:
    """Sets heads and labels, and whichever tags and lemmas the tokens lack."""

    def __init__(self, parser: Parser) -> None:
        self._parser = parser

    def __call__(self, doc: Doc) -> Doc:
        sentences = [tokens for tokens in self._sentences(doc) if tokens]
        # White space is a token to spaCy. It hangs from the word before it, or else the first.
        heads = list(itertools.accumulate((0 if it.is_space else it.i for it in doc), max))
        heads = [max(head, sentences[0][0].i) for head in heads] if sentences else heads
        labels = ["dep"] * len(doc)
        parses = self._parser.parse_all(Sentence(tuple(map(_word, tokens))) for tokens in sentences)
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

    def _sentences(self, doc: Doc) -> Iterator[Sequence[Token]]:
        """Yield the sentences that an earlier component has set, or else the tokeniser's."""
        words = [token for token in doc if not token.is_space]
        if doc.has_annotation("SENT_START"):
            yield from ([token for token in each if not token.is_space] for each in doc.sents)
            return
        passages = list(read_string(doc.text, "text")) if self._parser.has_tokeniser else []
        forms = (text_of(tokens_of(each)) for each in self._parser.tokenise(passages))
        ends = set(itertools.accumulate(map(_length, forms)))
        start = 0
        for place, end in enumerate(itertools.accumulate(_length(it.text) for it in words), 1):
            if end in ends or place == len(words):
                yield words[start:place]
                start = place


def _length(text: str) -> int:
    return len(unicodedata.normalize("NFD", "".join(text.split())))


def _word(token: Token) -> Word:
    given = token.lemma_, token.pos_, token.tag_, str(token.morph)
    return Word(token.text, *(value or EMPTY for value in given))


def _fill_tags(tokens: Sequence[Token], parse: Parse) -> None:
    for token, word in zip(tokens, parse.sentence.words, strict=True):
        if word.lemma != EMPTY:
            token.lemma_ = word.lemma
        if word.upos in UNIVERSAL_TAGS:
            token.pos_ = word.upos
        if word.xpos != EMPTY:
            token.tag_ = word.xpos
        if word.feats != EMPTY and all("=" in each for each in word.feats.split("|")):
            token.set_morph(word.feats)


@Language.factory(  # type: ignore[untyped-decorator]
    "beamparse", default_config={"model": "en"}, assigns=["token.head", "token.dep", "doc.sents"]
)
def make_component(nlp: Language, name: str, model: str) -> Component:
    return Component(load_parser(model))
