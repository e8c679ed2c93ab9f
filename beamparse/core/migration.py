"""Bringing an old model file up to today's format as it is opened, one version at a time.

No other module knows of versions. Where an old model has to behave as it did, its migration says
so in ordinary fields, such as a tokeniser's `has_rules`.
"""

import json
from collections.abc import Callable
from typing import Any

from beamparse.trees.normalisation import folded

Manifest = dict[str, Any]

_ADDED_IN_2: dict[str, Manifest] = {
    "pipeline/config": {
        "abbreviations": [],
        "fill_lemmas": False,
        "guidelines": False,
        "passes": 2,
        "vocabulary": "whole",
    },
    "pipeline/tokeniser": {
        "has_rules": False,
        "keeps_stops": True,
        "abbreviations": [],
        "casing": {},
        "contractions": None,
    },
    "pipeline/tokeniser/expander": {"contexts": None},
    "pipeline/tagger": {"likeliest": {}, "lemmas": {}, "endings": {}},
    "pipeline/lemmatiser": {"contexts": None, "known": {}},
    "pipeline/network": {
        "reads_last_piece": False,
        "trust": {"tag_weight": None},
    },
}
_ADDED_IN_3: dict[str, Manifest] = {
    "pipeline/config": {
        "treebank": "",
        "languages": [],
        "lemmas": [],
        "pretokenised": [],
        "cut_by_rule": False,
        "encoder_layers": "all",
        "embedding_bits": 6,
    },
    "pipeline/lemmatiser": {
        "bonuses": {"known": 0.25, "with_tag": 0.35, "in_text": 0, "odd_ending": 0}
    },
}
_ENGLISH_LEMMAS = {"the": ("DET", "D", "A"), "be": ("AUX", "VERB", "V"), "and": ("CCONJ", "C")}
_LEMMAS_TO_TELL = 200
_ADDED_TO_PLCFRS_IN_2 = {"cycles": 0, "grammars": 1, "smoothing": 1, "seed": 1, "threshold": 1e-4}


def _from_1_to_2(manifest: Manifest) -> None:
    if manifest.get("backend") == "plcfrs":
        _add(manifest, "description/config", _ADDED_TO_PLCFRS_IN_2)
    if "pipeline" in manifest:
        view = {"kept": _characters_learned(manifest["pipeline"])}
        _add(manifest, "pipeline", {"view": view})
        _add(manifest, "pipeline/tokeniser", view)
    for path, fields in _ADDED_IN_2.items():
        _add(manifest, path, fields)


def _characters_learned(pipeline: Manifest) -> str:
    """List the typographic characters that a model has learned from, as it saw text unnormalised.

    If it has no lexicon to show what it saw, it keeps every visible character.
    """
    lexicon = pipeline.get("tagger", {}).get("lexicon")
    if lexicon is None:
        return "".join(it for it in map(chr, range(0x80, 0x10000)) if folded(it) not in ("", it))
    characters = {character for forms in lexicon.values() for character in "".join(forms)}
    characters |= {capital for character in characters for capital in character.upper()}
    return "".join(sorted(each for each in characters if folded(each) != each))


def _add(manifest: Manifest, path: str, fields: Manifest) -> None:
    """Give new fields to the part at this path, if the model has that part."""
    for key in path.split("/"):
        manifest = manifest.get(key, {})
    manifest.update(fields | manifest)


def _from_2_to_3(manifest: Manifest) -> None:
    for path, fields in _ADDED_IN_3.items():
        _add(manifest, path, fields)
    known = manifest.get("pipeline", {}).get("lemmatiser", {}).get("known", {})
    # Such a model does not record its language, and only English had rules of its own.
    is_english = sum(map(len, known.values())) >= _LEMMAS_TO_TELL and all(
        any(lemma in known.get(tag, ()) for tag in tags) for lemma, tags in _ENGLISH_LEMMAS.items()
    )
    _add(manifest, "pipeline/config", {"language": "en" if is_english else ""})
    classes = manifest.get("pipeline", {}).get("tagger", {}).get("lexicon", {})
    if is_english and not any("-lrb-" in forms for forms in classes.values()):
        _add(manifest, "pipeline/view", {"unescapes": True})


_MIGRATIONS: dict[int, Callable[[Manifest], None]] = {1: _from_1_to_2, 2: _from_2_to_3}
FORMAT_VERSION = len(_MIGRATIONS) + 1
_AS_SAVED = "as_saved"


def migrated(manifest: Manifest, version: int) -> Manifest:
    # All treebanks but the first are saved as changes to it, which fit it only as it was.
    if "treebanks" in manifest and version < FORMAT_VERSION:
        manifest.setdefault(_AS_SAVED, [json.dumps(manifest), version])
    for step in range(version, FORMAT_VERSION):
        _MIGRATIONS[step](manifest)
    return manifest


def derived(manifest: Manifest, change: Callable[[Manifest], Manifest] | None) -> Manifest:
    """Apply changes that were saved with a manifest, and bring the result up to date."""
    own = {key: value for key, value in manifest.items() if key != _AS_SAVED}
    if change is None:
        return own
    text, version = manifest.get(_AS_SAVED) or (json.dumps(own), FORMAT_VERSION)
    return migrated(change(json.loads(text)), version)
