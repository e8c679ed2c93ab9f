"""Everything about a network but its weights."""

from typing import Any

from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from beamparse.tagging.edits import Edit
from beamparse.tagging.tagset import Tags

Outputs = dict[str, NDArray[Any]]
"""What a network finds in one sentence. Each array has a row for each word.

`heads` are its likeliest heads, and `arcs` their scores by label. If the network has learned them,
`tags` are the log-probabilities of the combinations of tags, `edits` and `edit_chances` give its
likeliest lemma rule, and `ends` are the log-odds that a sentence ends after it.
"""


class NetworkSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    is_pretrained: bool
    encoder: dict[str, Any]
    traits: tuple[str, ...]
    """The word features that enter the encoder: shapes, and the tags that a word came with."""
    labels: tuple[str, ...]
    tags: tuple[Tags, ...]
    """Empty if the network does not tag."""
    arc_size: int = 256
    label_size: int = 96
    reads_last_piece: bool
    affixes: tuple[str, ...] = ()
    """The word endings that the output layers see beside the encoder's state."""
    edits: tuple[Edit, ...] = ()
    """The commonest lemma rules. One more class stands for all others."""
    finds_sentence_ends: bool = False
