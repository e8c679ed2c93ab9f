"""What bracket scoring ignores and equates: presets, and EVALB's parameter files."""

from dataclasses import dataclass, field, replace

from beamparse.errors import ConfigError
from beamparse.formats.text import read_lines


@dataclass(frozen=True)
class Parameters:
    name: str
    labelled: bool = True
    deleted_labels: frozenset[str] = frozenset()
    """A tag here deletes its word; a phrase label deletes only the bracket."""
    deleted_words: frozenset[str] = frozenset()
    equal_labels: dict[str, str] = field(default_factory=dict)
    equal_words: dict[str, str] = field(default_factory=dict)
    discontinuous_only: bool = False
    counts_outer_bracket: bool = False
    """EVALB counts the unlabelled bracket of `( (S ...))`, and its SPMRL version does not."""

    def settings(self) -> dict[str, object]:
        return {
            key: sorted(value) if isinstance(value, frozenset) else value
            for key, value in vars(self).items()
        }


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ROOTS = _set("ROOT TOP VROOT")
_PENN_PUNCTUATION = _set(", : `` '' . -NONE-")
_OTHER_PUNCTUATION = _set("$, $( $[ $. PUNCT punct let LET let() LET() let[] LET[]")

PRESETS = {
    preset.name: preset
    for preset in (
        # The usual settings for discontinuous trees, after van Cranenburgh's disco-dop.
        Parameters(
            "proper",
            deleted_labels=_ROOTS | _PENN_PUNCTUATION | _OTHER_PUNCTUATION | {"NOPARSE"},
            deleted_words=_set(". , : ; ' ` \" `` '' - ( ) / & $ ! !!! ? ?? ??? .. ... « »"),
            equal_labels={"PRT": "ADVP"},
        ),
        Parameters(
            "collins",
            deleted_labels=_PENN_PUNCTUATION | {"TOP"},
            equal_labels={"PRT": "ADVP"},
            counts_outer_bracket=True,
        ),
        Parameters("spmrl", deleted_labels=_ROOTS | {"S1", "-NONE-"}),
    )
}

# These steer only what EVALB prints, when it gives up, or how it mends mistagged quotes.
_IGNORED_KEYS = _set("DEBUG MAX_ERROR CUTOFF_LEN DELETE_LABEL_FOR_LENGTH QUOTE_LABEL LA TED DEP")


def read_parameters(path: str) -> Parameters:
    found = Parameters(path, counts_outer_bracket=True)
    for number, line in read_lines(path):
        match line.split():
            case ["LABELED", "0" | "1" as flag]:
                found = replace(found, labelled=flag == "1")
            case ["DISC_ONLY", "0" | "1" as flag]:
                found = replace(found, discontinuous_only=flag == "1")
            case ["DELETE_LABEL", label]:
                found = replace(found, deleted_labels=found.deleted_labels | {label})
            case ["DELETE_WORD", word]:
                found = replace(found, deleted_words=found.deleted_words | {word})
            case ["EQ_LABEL", one, other]:
                _equate(found.equal_labels, one, other)
            case ["EQ_WORD", one, other]:
                _equate(found.equal_words, one, other)
            case [key, *_] if key not in _IGNORED_KEYS and not key.startswith("#"):
                raise ConfigError(f"not an EVALB parameter: {line.strip()!r}", f"{path}:{number}")
    return found


def _equate(classes: dict[str, str], one: str, other: str) -> None:
    kept, merged = classes.get(one, one), classes.get(other, other)
    classes.update({name: kept for name in classes if classes[name] == merged} | {merged: kept})
