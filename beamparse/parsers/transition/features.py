"""The templates of the two models: read from a file, and fitted to a treebank's columns."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from beamparse.core.columns import TrainedColumns
from beamparse.core.config import read_toml, validate
from beamparse.errors import ConfigError
from beamparse.linear.encoding import hashing_of
from beamparse.linear.templates import (
    Slots,
    TemplateGroup,
    compile_groups,
    fit_group,
    furthest_reach,
)
from beamparse.parsers.transition import completion, transition_model
from beamparse.parsers.transition.config import BeamConfig, Factor
from beamparse.trees.words import Word, morphology

TRANSITION_SLOTS = Slots.of(transition_model.WordSlot, transition_model.ValueSlot, b1=1, b2=2, b3=3)
COMPLETION_SLOTS = Slots.of(completion.WordSlot, completion.ValueSlot)


class FactorGroup(TemplateGroup):
    needs: tuple[Factor, ...]
    """The group is used if all of these factors are switched on."""


class Templates(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    transition: tuple[TemplateGroup, ...]
    completion: tuple[FactorGroup, ...] = ()
    mirrored: bool = False
    """Whether 3a and 3b count dependents from the right for an arc whose head is on the right."""

    @classmethod
    def read(cls, name: str) -> Self:
        templates = validate(cls, _tables(name), name, taken_out=("base", "extends"))
        try:
            compile_groups(templates.transition, TRANSITION_SLOTS, [], hashing_of())
            compile_groups(templates.completion, COMPLETION_SLOTS, [], hashing_of())
        except ConfigError as error:
            raise ConfigError(str(error), name) from None
        return templates

    def lookahead(self) -> int:
        """Count the words that must have arrived past the buffer's front. Legality needs one."""
        reaches = (
            furthest_reach(self.transition, TRANSITION_SLOTS),
            furthest_reach(self.completion, COMPLETION_SLOTS),
        )
        return max(1, *reaches)

    def fitted(
        self,
        config: BeamConfig,
        columns: Sequence[TrainedColumns],
        sentences: Iterable[Sequence[Word]],
    ) -> Self:
        """Drop the factors that are off, and the templates that read what no treebank has."""
        bundles = {word.feats for words in sentences for word in words}
        feature_names = {f"feats[{name}]" for feats in bundles for name in morphology(feats)}
        # What one treebank taught about its own fine tags would be lost on the others.
        largest = max((each.fine for each in columns), key=lambda it: sum(it.counts.values()))
        shares_fine_tags = all(each.fine.counts and largest.covers(each.fine) for each in columns)

        def stand_in(attribute: str) -> str | None:
            if attribute == "fine" and not shares_fine_tags:
                return "tag"
            if attribute == "lemma" and not any("lemma" in each.longest_empty for each in columns):
                return "form"
            if attribute == "feats":
                return attribute if feature_names else None
            is_missing = attribute.startswith("feats[") and attribute not in feature_names
            return None if is_missing else attribute

        switched_on = [
            group for group in self.completion if set(group.needs) <= set(config.factors)
        ]
        return type(self)(
            transition=tuple(
                fit_group(each, TRANSITION_SLOTS, stand_in, config.lookahead)
                for each in self.transition
            ),
            completion=tuple(
                fit_group(each, COMPLETION_SLOTS, stand_in, config.lookahead)
                for each in switched_on
            ),
            mirrored=self.mirrored and not {"3a", "3b"}.isdisjoint(config.factors),
        )


def _tables(name: str, above: tuple[str, ...] = ()) -> dict[str, Any]:
    """With `base` a file replaces another's lists of groups, and with `extends` it adds to them."""
    if name in above:
        raise ConfigError("this template set builds on itself", name)
    tables = read_toml(name, "template set", "templates")
    base, extended = tables.pop("base", None), tables.pop("extends", None)
    if base is None and extended is None:
        return tables
    if base is not None and extended is not None:
        raise ConfigError("it has both `base` and `extends`; keep one", name)
    earlier = _tables(str(base or extended), (*above, name))
    for key in ("transition", "completion") if extended else ():
        if isinstance(tables.get(key), list):
            tables[key] = [*earlier.get(key, ()), *tables[key]]
    return earlier | tables
