"""Making sentences of the tokens of a text, and drawing their boundaries again."""

import functools
import itertools
from collections.abc import Iterator, Sequence

from beamparse.trees import limits
from beamparse.trees.sentence import Extras, Sentence, Source, source_of
from beamparse.trees.text import Passage, SentenceText, SurfaceToken
from beamparse.trees.words import Word

_bare_word = functools.lru_cache(1 << 16)(Word)


def sentences_in(
    passage: Passage, tokens: Sequence[SurfaceToken], ends: Sequence[int], margins: Sequence[float]
) -> Iterator[Sentence]:
    """Yield a sentence for the tokens up to each of `ends`."""
    text, line, counted, document = passage.text, passage.first_line, 0, passage.document
    for first, last in itertools.pairwise([0, *ends]):
        own = tuple(tokens[first:last])
        start, end = own[0].start - passage.start, own[-1].end - passage.start
        line, counted = line + text.count("\n", counted, start), start
        opens = passage.opens_paragraph and not first
        read = SentenceText(text[start:end], own, opens, tuple(margins[first:last]))
        document = document._replace(opens=False) if document and first else document
        source = Source(passage.file, "text", None, line, text=read, document=document)
        words = tuple([_bare_word(form) for token in own for form in token.words])
        if len(words) > limits.WORDS:
            raise source.error(limits.TOO_MANY_WORDS, line)
        yield Sentence(words, _extras=Extras(source))


def recut(sentences: Sequence[Sentence], ends: Sequence[int] | None = None) -> list[Sentence]:
    """Join consecutive sentences of a text, and cut them after these numbers of tokens."""
    sources = [source for source in map(source_of, sentences) if source]
    texts = [source.text for source in sources if source.text]
    tokens = [token for text in texts for token in text.tokens]
    passage = Passage(
        "".join(text.text + text.tokens[-1].space_after for text in texts),
        sources[0].file,
        sources[0].first_line,
        tokens[0].start,
        texts[0].opens_paragraph,
        document=sources[0].document,
    )
    margins = [margin for text in texts for margin in text.end_margins]
    return list(sentences_in(passage, tokens, ends or [len(tokens)], margins))
