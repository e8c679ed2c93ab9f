"""Feature templates: declared as text, fitted to a treebank, compiled for the kernel.

A template is a list of atoms, such as `s0.form b0.tag distance`. Atoms read slots, which
the model fills with a word's position or with a number. docs/features.md has the syntax.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, Self, TypeVar

from pydantic import BaseModel, ConfigDict

from beamparse.errors import ConfigError, unknown
from beamparse.linear.encoding import Hashing, parse_attribute
from beamparse.linear.hashing import MAX_ATOMS, MAX_LISTS, MAX_SINGLES, NO_ATOM, AtomKind
from beamparse.linear.words import REACH
from beamparse.trees.words import Word

_ATTRIBUTE = re.compile(r"(?P<slot>\w+)(?P<offset>[+-]\d+)?\.(?P<attribute>.+)")
_PAIR = re.compile(
    r"(?P<kind>agreement|between)\((?P<slot>\w+),(?P<other>\w+)\)(?:\.(?P<attribute>.+))?"
)

CompiledGroup = dict[str, object]


class TemplateGroup(BaseModel):
    """Templates that read much the same slots, and whose sum is memoised as one."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str
    shared: str = ""
    """Atoms that every template of the group also reads."""
    plain: tuple[str, ...] = ()
    labelled: tuple[str, ...] = ()
    """Templates that have a weight for each label, besides the plain one."""
    skip_overlap: bool = False
    """Leave a template out where a neighbour it reads is itself one of the group's words."""

    def rewritten(self, rewrite_atom: Callable[[str], str | None]) -> Self:
        """Rewrite each atom. Drop templates that get a None, and those that become duplicates."""
        seen: set[frozenset[str | None]] = set()

        def survivors(templates: Iterable[str]) -> tuple[str, ...]:
            kept = []
            for template in templates:
                atoms = dict.fromkeys(map(rewrite_atom, template.split()))
                if None not in atoms and frozenset(atoms) not in seen:
                    seen.add(frozenset(atoms))
                    kept.append(" ".join(filter(None, atoms)))
            return tuple(kept)

        labelled = survivors(self.labelled)
        return self.model_copy(update={"labelled": labelled, "plain": survivors(self.plain)})


AnyGroup = TypeVar("AnyGroup", bound=TemplateGroup)


class Slots(NamedTuple):
    """The slots that a model fills, by the names templates know them by."""

    words: Mapping[str, int]
    values: Mapping[str, int]
    ahead: Mapping[int, int]
    """For a slot that may hold an unread word, how far it lies past the last word read."""
    kind: type = Word
    """The type of the words, which decides what attributes they have."""

    @classmethod
    def of(cls, words: type[IntEnum], values: type[IntEnum], **ahead: int) -> Self:
        """Read the slots off a kernel's enums, in which `S0L__LABEL` stands for `s0l.label`."""

        def names(slots: type[IntEnum]) -> dict[str, int]:
            return {slot.name.lower().replace("__", "."): int(slot) for slot in slots}

        numbers = names(words)
        return cls(numbers, names(values), {numbers[name]: ahead[name] for name in ahead})

    def reach(self, atom: "Atom") -> int:
        return atom.offset + max(self.ahead.get(atom.slot, 0), self.ahead.get(atom.other_slot, 0))

    def word(self, name: str) -> int:
        if name not in self.words:
            raise ConfigError(unknown("word", name, self.words))
        return self.words[name]


class Atom(NamedTuple):
    kind: AtomKind
    slot: int
    other_slot: int
    offset: int = 0
    attribute: str | None = None

    @property
    def is_list(self) -> bool:
        return self.kind not in (AtomKind.ATTRIBUTE, AtomKind.VALUE)


def parse_atom(text: str, slots: Slots) -> Atom:
    if text in slots.values:
        return Atom(AtomKind.VALUE, slots.values[text], slots.values[text])
    if pair := _PAIR.fullmatch(text):
        kind = AtomKind[pair["kind"].upper()]
        if (kind is AtomKind.BETWEEN) == bool(pair["attribute"]):
            ends = slots.word(pair["slot"]), slots.word(pair["other"])
            return Atom(kind, *ends, attribute=pair["attribute"])
    if single := _ATTRIBUTE.fullmatch(text):
        slot, offset = slots.word(single["slot"]), int(single["offset"] or 0)
        if abs(offset) > REACH:
            raise ConfigError(f"{text!r} looks more than {REACH} words away")
        if single["attribute"] == "feat":
            return Atom(AtomKind.EACH_FEATURE, slot, slot, offset)
        return Atom(AtomKind.ATTRIBUTE, slot, slot, offset, single["attribute"])
    raise ConfigError(unknown("atom", text, slots.values))


def furthest_reach(groups: Iterable[TemplateGroup], slots: Slots) -> int:
    texts = (text for group in groups for text in (group.shared, *group.plain, *group.labelled))
    return max(
        (slots.reach(parse_atom(atom, slots)) for text in texts for atom in text.split()), default=0
    )


def fit_group(
    group: AnyGroup, slots: Slots, stand_in: Callable[[str], str | None], lookahead: int
) -> AnyGroup:
    """Suit a group to a treebank. `stand_in` gives the attribute to read for each one, if any."""

    def rewrite(text: str) -> str | None:
        atom = parse_atom(text, slots)
        if slots.reach(atom) > lookahead:
            return None
        if atom.attribute is None:
            return text if atom.kind is AtomKind.VALUE or stand_in("feats") else None
        attribute = stand_in(atom.attribute)
        return attribute and text.removesuffix(atom.attribute) + attribute

    return group.rewritten(rewrite)


def compile_groups(
    groups: Sequence[TemplateGroup], slots: Slots, attributes: list[str], hashing: Hashing
) -> list[CompiledGroup]:
    """Compile the kernel's `Group` structs, and add what they read to `attributes`."""
    used = (group for group in groups if group.plain or group.labelled)
    return [_compile(group, slots, attributes, hashing) for group in used]


def _compile(
    group: TemplateGroup, slots: Slots, attributes: list[str], hashing: Hashing
) -> CompiledGroup:
    names = {text: f"{group.shared} {text}".split() for text in (*group.plain, *group.labelled)}
    atoms = {name: parse_atom(name, slots) for each in names.values() for name in each}
    if len(atoms) > MAX_ATOMS:
        raise ConfigError(f"group {group.name!r} reads more than {MAX_ATOMS} atoms; split it")
    kinds: dict[str, list[object]] = {"plain": [], "labelled": [], "crossed": []}
    for text in names:
        kind = "labelled" if text in group.labelled else "plain"
        kind = "crossed" if any(atoms[name].is_list for name in names[text]) else kind
        kinds[kind].append(_compile_template(group, text, names[text], atoms, hashing))
    read = sorted({slot for atom in atoms.values() for slot in (atom.slot, atom.other_slot)})
    return {
        "slots": read,
        "word_slots": [slot for slot in read if slot in slots.words.values()],
        "slot_mask": sum(1 << slot for slot in read),
        "atoms": [
            atom._asdict()
            | {"attribute": _number(atom.attribute, attributes, slots.kind)}
            | {"multiplier": hashing.of_name(name)}
            for name, atom in atoms.items()
        ],
        **kinds,
        "has_labels": bool(group.labelled),
        "skip_overlap": group.skip_overlap,
    }


def _compile_template(
    group: TemplateGroup,
    text: str,
    names: Sequence[str],
    atoms: Mapping[str, Atom],
    hashing: Hashing,
) -> dict[str, object]:
    numbers = {name: number for number, name in enumerate(atoms)}
    singles = [numbers[name] for name in names if not atoms[name].is_list]
    lists = [numbers[name] for name in names if atoms[name].is_list]
    if not names:
        raise ConfigError(f"group {group.name!r} has an empty template")
    for found, most, kind in (singles, MAX_SINGLES, "single atoms"), (lists, MAX_LISTS, "lists"):
        if len(found) > most:
            whole = " ".join(names)
            raise ConfigError(f"{whole!r} in group {group.name!r} has more than {most} {kind}")
    return {
        "seed": hashing.of_name(f"{group.name}: {text}"),
        "atom_mask": sum(1 << number for number in {*singles, *lists}),
        "single_atoms": singles + [NO_ATOM] * (MAX_SINGLES - len(singles)),
        "list_atoms": lists + [NO_ATOM] * (MAX_LISTS + 1 - len(lists)),
        "labelled": text in group.labelled,
    }


def _number(attribute: str | None, attributes: list[str], kind: type) -> int:
    if attribute is None:
        return 0
    if attribute not in attributes:
        parse_attribute(attribute, kind)  # An unknown name fails here, while its file is known.
        attributes.append(attribute)
    return attributes.index(attribute)
