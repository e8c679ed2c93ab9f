"""A model of many languages, which hands each text to the pipeline of one of its treebanks."""

import copy
import itertools
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from pydantic import TypeAdapter

from beamparse.core.explanation import Explanation
from beamparse.core.language_names import code_of, language_of, name_of
from beamparse.core.parse import Parse
from beamparse.core.parser import Parser
from beamparse.core.storage import Contents
from beamparse.core.streaming import DEFAULT_THRESHOLD, IncrementalParser
from beamparse.errors import ConfigError, unknown, warn
from beamparse.formats.conllu import language_named
from beamparse.formats.tokens import sentence_text
from beamparse.pipeline import treebanks
from beamparse.pipeline.model import Pipeline
from beamparse.pipeline.routing import Router, text_in
from beamparse.pipeline.word_lists import with_files_read
from beamparse.tagging.identification import Identifier
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Input, Sentence, Tree, source_of
from beamparse.trees.text import UNDETERMINED, Language, Passage

PART = "languages"

_CODE = re.compile("[a-z]{2,3}")
_UNSEEN = "so it gets only UPOS and plain relations, and many will be wrong"

Opener = Callable[[Contents, Mapping[str, object]], Pipeline]


def with_identifier(
    stored: Contents, defaults: Sequence[str], sentences: Mapping[str, Sequence[Sentence]]
) -> Contents:
    """Add what tells the `defaults` apart. Each other treebank teaches that of its language."""
    texts: dict[str, list[str]] = {name: [] for name in defaults}
    for name, own in sentences.items():
        if default := name if name in texts else _default_of(language_of(name), defaults):
            texts[default] += map(sentence_text, own)
    own_part = Contents({"settings": {}}, {})
    return stored.with_part(
        PART, own_part.with_part("identifier", Identifier.train(texts).contents())
    )


def _default_of(code: str, names: Iterable[str]) -> str | None:
    return next((name for name in names if language_of(name) == code), None)


class Multilingual(Parser):
    """Opens a treebank's pipeline when its language is first met. They share their weights."""

    has_tokeniser = True

    def __init__(self, stored: Contents, settings: Mapping[str, object], opener: Opener) -> None:
        self._stored, self._opener = stored, opener
        saved = TypeAdapter(dict[str, object]).validate_python(stored.manifest[PART]["settings"])
        if with_files_read(saved, reads=False) != saved:
            raise ValueError("its settings name a file")
        if settings.keys() & {"language", "treebank"}:
            saved = {key: it for key, it in saved.items() if key not in ("language", "treebank")}
        self._settings = saved | with_files_read(settings)
        self.names: list[str] = list(stored.manifest[treebanks.PART])
        self._defaults: list[str] = stored.manifest[PART]["identifier"]["names"]
        self._pipelines: dict[str, Pipeline] = {}
        self._opening = threading.Lock()
        self._router = Router(stored.part(PART).part("identifier"))
        self.chosen = self._language_asked_for()
        asked = str(self._settings.get("language"))
        self._is_exact = "treebank" in self._settings or asked in self.names
        # Opening one now shows a fault in the settings, and lets forked workers share the weights.
        self._first = self.named(self.chosen.treebank if self.chosen else UNDETERMINED)
        self.words_per_batch = self._first.words_per_batch

    @property
    def codes(self) -> list[str]:
        return sorted({*map(language_of, self.names)} - {UNDETERMINED})

    def named(self, name: str) -> Pipeline:
        with self._opening:
            if name not in self._pipelines:
                shared = self._settings.keys() - {"language", "treebank"}
                self._pipelines[name] = self._opener(
                    treebanks.contents_of(self._without_identifier, name),
                    {key: self._settings[key] for key in shared},
                )
            return self._pipelines[name]

    def in_language(self, code: str) -> Parser | None:
        """`code` may also name a treebank."""
        if code not in (*self.codes, *self.names):
            return None
        # The copy shares the pipelines, so that a server holds each only once.
        other = copy.copy(self)
        other.chosen, other._is_exact = self._language(code), code in self.names  # noqa: SLF001
        return other

    def language_of(self, sentences: Sequence[Sentence]) -> Language:
        """Judge sentences that are all in one language."""
        texts = map(sentence_text, sentences[:: len(sentences) // 30 + 1])
        return self.chosen or self._language(self._router.language_of(" ".join(texts)))

    def with_languages(self, inputs: Iterable[Input]) -> Iterator[Input]:
        """Sentences keep a language that their comments name, unless the user has chosen one."""
        for is_open, group in itertools.groupby(inputs, lambda it: not self._given(it)):
            if is_open:
                found = ((it, self._found(it, name)) for it, name in self._router.routed(group))
            else:
                found = ((it, self._in_its_variety(it)) for it in group)
            yield from itertools.starmap(_in_language, found)

    def tokenise(self, inputs: Sequence[Input]) -> list[Batch]:
        groups = itertools.groupby(self.with_languages(inputs), _marked)
        return [
            batch
            for language, group in groups
            if language
            for batch in self.named(language.treebank).tokenise(list(group))
        ]

    def annotate(self, batch: Batch) -> None:
        self._for(batch).annotate(batch)

    def parse_batch(self, batch: Batch) -> list[Parse]:
        return self._for(batch).parse_batch(batch)

    def nbest(self, one: Batch, k: int) -> list[Parse]:
        return self._for(one).nbest(one, k)

    def score_all(self, one: Batch, trees: Sequence[Tree]) -> list[float]:
        return self._for(one).score_all(one, trees)

    def complete(self, one: Batch) -> Parse:
        return self._for(one).complete(one)

    def explain(self, one: Batch) -> Explanation:
        return self._for(one).explain(one)

    def confident_parses(self, batch: Batch) -> list[Parse]:
        return self._for(batch).confident_parses(batch)

    def incremental(self, threshold: float = DEFAULT_THRESHOLD) -> IncrementalParser:
        if not self.chosen:
            raise ConfigError("a stream has no text yet to tell its language by; give --language")
        return self.named(self.chosen.treebank).incremental(threshold)

    def info(self) -> dict[str, object]:
        own = {PART: self.codes, treebanks.PART: self._stored.manifest[treebanks.PART]}
        facts = self._first.info()
        return own | (facts if self.chosen else {key: facts[key] for key in facts if key != "dev"})

    def contents(self) -> Contents:
        settings = {key: it for key, it in self._settings.items() if key != "device"}
        own = self._stored.manifest[PART] | {"settings": settings}
        return Contents(self._stored.manifest | {PART: own}, self._stored.arrays)

    @cached_property
    def _without_identifier(self) -> Contents:
        manifest = {key: it for key, it in self._stored.manifest.items() if key != PART}
        return Contents(manifest, self._stored.arrays)

    def _language_asked_for(self) -> Language | None:
        asked, treebank = (
            str(self._settings.get("language", "auto")),
            self._settings.get("treebank"),
        )
        code = asked if asked in self.codes else code_of(asked) or asked
        if treebank is not None:
            if treebank not in self.names:
                raise ConfigError(unknown("treebank", str(treebank), self.names))
            return self._language(str(treebank))
        if asked in self.names:
            return self._language(asked)
        if asked != "auto" and not _CODE.fullmatch(code):
            names = (*self.codes, *map(name_of, self.codes))
            raise ConfigError(unknown("language", asked, names))
        if asked == "auto":
            return None
        return self._language(code)

    def _language(self, name: str) -> Language:
        """Find the treebank of this name, or else that for this code."""
        if name in self.names:
            return Language(language_of(name), name)
        treebank = _default_of(name, (*self._defaults, *self.names))
        if treebank is None:
            warn(f"the model has not learned {name_of(name)}, {_UNSEEN}")
        return Language(name, treebank or UNDETERMINED)

    def _given_for(self, marked: Language | None) -> Language | None:
        """Another model may have marked the input, with a treebank that this one lacks."""
        is_ours = marked and marked.treebank in self.names
        is_variety = self.chosen and marked and marked.treebank in self._varieties(self.chosen)
        return marked if is_ours and (is_variety or not self.chosen) else self.chosen

    def _varieties(self, language: Language) -> list[str]:
        """List the ways of writing a language, unless the user has asked for one of them."""
        own = [
            name for name in self._defaults if language_of(name) == language_of(language.treebank)
        ]
        return own if own[1:] and not self._is_exact else []

    def _in_its_variety(self, item: Input) -> Language:
        language = self._given(item) or self._language(UNDETERMINED)
        names = self._varieties(language)
        if not names or language == _marked(item):
            return language
        is_part = isinstance(item, Passage) and (item.overlap_before or item.overlap_after)
        # The parts of one paragraph need one tokeniser, and are not seen together here.
        name = language.treebank if is_part else self._router.among(names, text_in(item))
        return language._replace(treebank=name)

    def _given(self, item: Input) -> Language | None:
        if language := self._given_for(_marked(item)):
            return language
        code = language_named(source_of(item)) if isinstance(item, Sentence) else None
        if code is None or code == UNDETERMINED:
            return None
        return self._language(code if code in self.codes else code_of(code) or code)._replace(
            code=code
        )

    def _found(self, item: Input, name: str) -> Language:
        if name == UNDETERMINED and any(map(str.isalpha, text_in(item))):
            file = item.file if isinstance(item, Passage) else source_of(item).file
            cause = f"some text is in no language that the model has learned, {_UNSEEN}"
            warn(f"{file + ': ' if file else ''}{cause}; if it is, give --language")
        return self._language(name)

    def _for(self, batch: Batch) -> Pipeline:
        """Find a batch's pipeline. One that was not made by `tokenise` has no language yet."""
        language = batch.sources[0].language
        if not language or language != self._given_for(language):
            language = _marked(next(self.with_languages(batch.sentences())))
            batch.sources = [source._replace(language=language) for source in batch.sources]
        return self.named(language.treebank if language else UNDETERMINED)


def _marked(item: Input) -> Language | None:
    return item.language if isinstance(item, Passage) else source_of(item).language


def _in_language(item: Input, language: Language) -> Input:
    if _marked(item) == language:
        return item
    if isinstance(item, Passage):
        return replace(item, language=language)
    return replace(item, _source=source_of(item)._replace(language=language))
