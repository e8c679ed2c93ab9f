"""JSON with one sentence on each line."""

import json
from typing import Any

from beamparse.formats import metadata
from beamparse.formats.brackets import penn_brackets
from beamparse.formats.options import Number
from beamparse.formats.tokens import placed_words, sentence_text
from beamparse.trees.conversion import with_dependencies
from beamparse.trees.dependency import NO_HEAD
from beamparse.trees.sentence import Sentence, deps_of, notes_of, rank_suffix, source_of

# These end a line for some readers, though JSON allows them in a string.
_LINE_SEPARATORS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def token_records(sentence: Sentence) -> list[dict[str, Any]]:
    tree = with_dependencies(sentence).dependencies
    heads, labels = (tree.heads, tree.labels) if tree else ([NO_HEAD] * len(sentence), None)
    words = zip(sentence.words, placed_words(sentence), heads, strict=True)
    tokens = [
        {
            "id": number,
            **word._asdict(),
            "form": placed.form,
            "head": None if head == NO_HEAD else head,
            "deprel": labels[number - 1] if labels else None,
            "start": placed.start,
            "end": placed.end,
        }
        for number, (word, placed, head) in enumerate(words, 1)
    ]
    for token, deps in zip(tokens, deps_of(sentence), strict=False):
        token["deps"] = deps
    return tokens


def as_dict(sentence: Sentence) -> dict[str, Any]:
    """Return the text, a flat record for each word, and any phrases as brackets."""
    record = {"text": sentence_text(sentence), "tokens": token_records(sentence)}
    if sentence.constituents:
        record["brackets"] = penn_brackets(sentence)
    language = source_of(sentence).language
    return record | {"lang": language.code} if language else record


def write(sentence: Sentence, number: Number) -> str:
    record, source, notes = as_dict(sentence), source_of(sentence), notes_of(sentence)
    document = source.document
    record["doc_id"] = (document and document.name) or None
    record["sent_id"] = metadata.sentence_id(source, number) + rank_suffix(notes)
    record["metadata"] = metadata.as_json((document and document.metadata) or {})
    if record["doc_id"]:
        record["document"] = record["doc_id"]  # Programs written for 0.2.0 read this key.
    if notes and notes.rank:
        record["rank"] = notes.rank
    return json.dumps(record, ensure_ascii=False).translate(_LINE_SEPARATORS) + "\n"
