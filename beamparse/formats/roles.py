"""The semantic roles of CoNLL-2009, as they travel in the MISC column of CoNLL-U.

A predicate has `Predicate=sell.01`. An argument has `Roles=2:A0,7:A1`, with its predicates' ids.
"""

import re
from collections.abc import Sequence
from urllib.parse import unquote

from beamparse.trees.sentence import Sentence, Source, error_at
from beamparse.trees.words import EMPTY

_FILLPRED, _IS_PREDICATE = 12, "Y"
_PREDICATE, _ROLES = "Predicate", "Roles"
# The task's own input marks the predicates and names none. Some systems name one that is unmarked.
_UNMARKED = "FillPred"
_RESERVED = re.compile(r"[%|,= ]")


def as_misc(source: Source) -> list[list[str]]:
    """Return the entries of MISC for each word of a sentence that was read from CoNLL-2009."""
    rows = [[*source.lines[row].split("\t")[_FILLPRED:], EMPTY, EMPTY] for row in source.word_rows]
    predicates = [word for word, row in enumerate(rows, 1) if row[:2] != [EMPTY, EMPTY]]
    named = [word for word in predicates if rows[word - 1][1] != EMPTY]
    # Where only some of the marked words were given a sense, only those have a column of roles.
    columns = named if max(map(len, rows)) - 4 == len(named) else predicates
    entries = []
    for word, (mark, sense, *own) in enumerate(rows, 1):
        pairs = zip(columns, own, strict=False)
        roles = ",".join(f"{head}:{_escaped(it)}" for head, it in pairs if it not in (EMPTY, ""))
        found = [f"{_PREDICATE}={_escaped(sense)}"] if word in predicates else []
        found += [f"{_UNMARKED}=No"] if found and mark == EMPTY else []
        entries.append([*found, f"{_ROLES}={roles}"] if roles else found)
    return entries


def as_columns(misc: Sequence[str], sentence: Sentence) -> list[list[str]]:
    """Return FILLPRED, PRED and the APREDs of each word."""
    entries = [dict(it.partition("=")[::2] for it in own.split("|")) for own in misc]
    predicates = [str(word) for word, own in enumerate(entries, 1) if _PREDICATE in own]
    if not predicates:
        return [[EMPTY, EMPTY] for _ in misc]
    rows = []
    for word, own in enumerate(entries, 1):
        roles = dict(it.partition(":")[::2] for it in own.get(_ROLES, "").split(",") if it)
        if strays := roles.keys() - predicates:
            cause = f"{_ROLES} names word {min(strays)}, which has no {_PREDICATE}"
            raise error_at(sentence, word, cause)
        mark = _IS_PREDICATE if _PREDICATE in own and _UNMARKED not in own else EMPTY
        values = [own.get(_PREDICATE), *map(roles.get, predicates)]
        rows.append([mark, *(unquote(it or EMPTY) for it in values)])
    has_roles = any(value != EMPTY for row in rows for value in row[1:])
    return rows if has_roles else [row[:2] for row in rows]


def _escaped(text: str) -> str:
    return _RESERVED.sub(lambda found: f"%{ord(found[0]):02X}", text)
