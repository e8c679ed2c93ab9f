"""The result of parsing a sentence."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from beamparse.formats.brackets import write_bracket
from beamparse.formats.tokenlist import to_token_list
from beamparse.trees.constituency import ConstituencyTree
from beamparse.trees.conversion import constituency_view, dependency_view, reshaped
from beamparse.trees.dependency import DependencyTree
from beamparse.trees.sentence import Sentence

if TYPE_CHECKING:
    from conllu.models import TokenList


@dataclass(frozen=True, slots=True)
class Parse:
    """The input sentence with its predicted tree. Higher scores are better."""

    sentence: Sentence
    score: float
    fallback: bool = False
    """True if search found no tree, and this one is only a stand-in."""
    confidences: tuple[float, ...] | None = field(default=None, compare=False)
    """The chance that each word's attachment is right, if the parse came from a stream."""

    @property
    def dependencies(self) -> DependencyTree:
        return dependency_view(self.sentence)

    @property
    def constituents(self) -> ConstituencyTree:
        return constituency_view(self.sentence)

    def to_conllu(self) -> "TokenList":
        return to_token_list(self.sentence)

    def to_brackets(self) -> str:
        """Return brackets that `nltk.Tree.fromstring` reads, with crossing branches resolved."""
        return write_bracket(reshaped(self.sentence, resolve=True), 1).strip()

    def _repr_svg_(self) -> str:
        """Draw the tree. Jupyter calls this."""
        from beamparse.drawing import figures, svg

        return svg.markup(svg.draw(figures.figure_of(self.sentence)))
