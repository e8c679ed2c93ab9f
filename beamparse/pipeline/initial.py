"""The model that training goes on from: what of it is kept, and where it came from."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from beamparse.core.parser import Parser
from beamparse.core.scorer import parser_of
from beamparse.core.stage import TrainedStage
from beamparse.core.storage import checksum
from beamparse.core.training import Membership, Run
from beamparse.core.view import TextView
from beamparse.errors import ConfigError, ModelError, collected_warnings
from beamparse.formats.files import StrPath
from beamparse.parsers.transition.backend import arcs_of
from beamparse.pipeline.backends import Backend, Setup
from beamparse.pipeline.loading import Model, load
from beamparse.pipeline.model import Pipeline
from beamparse.pipeline.multilingual import Multilingual
from beamparse.pipeline.phrases import Phrases
from beamparse.pipeline.speech import SpeechEnds
from beamparse.pipeline.treebanks import SeveralTreebanks
from beamparse.tagging.tagger import Tagger
from beamparse.trees.sentence import Sentence
from beamparse.trees.text import UNDETERMINED

# The weights mean something only with these settings.
_FIXED = "system", "templates", "factors", "lookahead", "table_bits"
_OF_SEARCH = "beam", "margin", "merge", "rescored", "labels_per_arc"
_INHERITED = *_FIXED, *_OF_SEARCH, "label_filter", "prefixes"
_INHERITED_BY_STAGES = "pipeline", "jackknife", "abbreviations", "fill_lemmas", "encoder", "lemmas"
# This keeps a small treebank from being learned by heart.
_FOR_GOING_ON = {"dropout": 0.3}
# The lexicon of a hundred sentences knows about half of the words of new ones, and that of
# another language mostly under a fifth.
_SHARE_OF_SAME_LANGUAGE = 0.33
_NEWCOMERS_RATE = 30


class Start(NamedTuple):
    """What one treebank goes on from."""

    stages: Sequence[TrainedStage] = ()
    view: TextView | None = None
    parser: Parser | None = None
    is_same_language: bool = False
    treebank: str = ""
    """The id whose own weights go on, if the initial model has several and one of them fits."""
    is_dominant: bool = False
    follows_guidelines: bool = False
    language: str = ""
    phrases: Phrases | None = None
    speech: SpeechEnds | None = None

    def parser_for(self, backend: Backend) -> Parser | None:
        """Return the earlier parser that is of this back-end's kind, if there is one."""
        if backend.learns_online:
            return self.parser if self.parser and self.parser.info()["backend"] == "beam" else None
        if self.phrases is not None and self.phrases.names:
            return self.phrases.any_grammar()
        return self.parser


class Initial:
    def __init__(
        self, model: StrPath | Model, treebank: object = None, *, only_encoder: bool = False
    ) -> None:
        """`treebank` chooses among those of a model that has several."""
        self._only_encoder = only_encoder
        if not isinstance(model, Model | str | os.PathLike):
            found = type(model).__name__
            raise ConfigError(f"training goes on only from a model or its file, not from a {found}")
        if isinstance(model, Model) and treebank is not None:
            raise ConfigError("an open model has chosen its treebank; give that to `load`")
        chosen = {} if treebank is None else {"treebank": treebank}
        loaded = model if isinstance(model, Model) else load(model, **chosen)
        self._parser, self._facts = parser_of(loaded), loaded.info()
        name = "the initial model" if isinstance(model, Model) else os.fspath(model)
        self.backend: str = self._facts["backend"]
        self.phrases: list[str] = list(self._facts.get("pipeline", {}).get("phrases", ()))
        """The treebanks whose phrases it can give beside its dependencies."""
        has_encoder = "network" in self._facts.get("pipeline", {}).get("stages", ())
        if only_encoder and not has_encoder:
            raise ConfigError(f"{name}: this model has no encoder")
        if self.backend != "beam" and not has_encoder:
            advice = "train a new one on the old and the new treebank together"
            cause = (
                f"a {self.backend} grammar keeps no counts, and so cannot go on learning; {advice}"
            )
            raise ModelError(f"{name}: {cause}")
        self.origin: dict[str, Any] = {} if isinstance(model, Model) else {"name": Path(name).name}
        earlier = self._facts.get("pipeline", {}).get("training", {}).get("initial")
        for facts in earlier or {}, self._facts.get("installed", {}):
            self.origin |= {key: facts[key] for key in ("licence", "credit") if facts.get(key)}
        installed = self._facts.get("installed", {})
        self.origin |= {key: installed[key] for key in ("name", "version") if key in installed}
        self.origin["checksum"] = checksum(self._parser.contents())
        self.origin |= {"initial": earlier} if earlier else {}

    def inherited(self) -> dict[str, object]:
        """Return the settings that the new model has, unless the user changes them."""
        stages = self._facts.get("pipeline", {}).get("config", {"pipeline": ("parser",)})
        found = {key: stages[key] for key in _INHERITED_BY_STAGES if key in stages}
        if self._only_encoder:
            return {"encoder": found["encoder"]}
        if self.backend != "beam":
            return found
        # A model that has learned to choose its tags goes on so, however small the new data is.
        found |= {"readings": stages["readings"]} if stages.get("readings", 1) > 1 else {}
        return {key: self._facts["config"][key] for key in _INHERITED} | _FOR_GOING_ON | found

    def check(self, setup: Setup) -> None:
        old = self.inherited()
        for key in (it for it in _FIXED if setup.backend.learns_online and it in old):
            if getattr(setup.config, key) != old[key]:
                cause = f"{key!r} is fixed by the initial model, which has {old[key]!r}"
                raise ConfigError(f"{cause}; neither --config nor --set can change it")
        if len({old.get("encoder", "none"), setup.pipeline.encoder} - {"none"}) > 1:
            raise ConfigError(f"the initial model has the encoder {old['encoder']}, and no other")

    def start_of(self, name: str, sentences: Sequence[Sentence], run: Run) -> Start:
        """A treebank goes on from the initial model's of its name, or else from its default."""
        parser = self._parser
        if isinstance(parser, Multilingual):
            with collected_warnings():
                own = name if name in parser.names else parser.language_of(sentences).treebank
            run.monitor.noted(f"{name or 'the treebank'} goes on from {own}")
            parser = parser.named(own)
        elif isinstance(parser, SeveralTreebanks):
            parser = parser.named(name if name in parser.names else parser.default)
        if not isinstance(parser, Pipeline):
            return Start(parser=parser, is_same_language=True)
        is_same = True
        if isinstance(tagger := parser.stages.get("tagger"), Tagger):
            forms = [it.form for each in sentences for it in each.words if it.form.isalpha()]
            is_same = sum(map(tagger.lexicon.knows, forms)) >= _SHARE_OF_SAME_LANGUAGE * len(forms)
        if parser.config.treebank == UNDETERMINED:
            is_same = False
        elif not is_same:
            fact = "the initial model knows few of these words, so its word lists are not kept"
            run.monitor.noted(f"{name}: {fact}" if name else fact)
        if self._only_encoder:
            return Start([parser.stages["network"]], is_same_language=is_same)
        return Start(
            list(parser.stages.values()),
            parser.view,
            parser.parser,
            is_same,
            parser.config.treebank if is_same or parser.config.treebank == UNDETERMINED else "",
            self.backend != "beam" or not arcs_of(parser.parser).compiled.spec.treebank,
            is_same and parser.config.guidelines is True,
            parser.config.language if is_same else "",
            parser.phrases,
            parser.speech,
        )


def beside_initial(places: Sequence[Membership], starts: Sequence[Start]) -> list[Membership]:
    """Decide which treebanks go on in the initial model's own weights, and which keep apart.

    The first one in its language does, and so does any small one that is like the others. Weights
    of their own would begin as noise, which so few sentences could not make up for.
    """
    first = next((n for n, start in enumerate(starts) if start.is_same_language), None)
    found = []
    for number, (place, start) in enumerate(zip(places, starts, strict=True)):
        if start.treebank and place.name in ("", start.treebank):
            found.append(place._replace(name=start.treebank, is_dominant=start.is_dominant))
        elif first is None:
            found.append(place)
        elif number == first or (start.is_same_language and place.own_rate < 1):
            found.append(place._replace(is_dominant=True))
        else:
            found.append(
                place._replace(is_dominant=False, own_rate=_NEWCOMERS_RATE, is_newcomer=True)
            )
    return found
