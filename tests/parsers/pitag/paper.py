"""The grammar of Kato et al.'s Figure 1 and Table 2. Its terminals are the words themselves."""

from beamparse import Model, Word
from beamparse.parsers.pitag.grammar import Grammar
from beamparse.parsers.pitag.itag import Elementary, Level, OpenNode
from beamparse.parsers.pitag.parser import PitagParser
from beamparse.parsers.pitag.search import PitagSpec
from beamparse.parsers.pitag.transform import tag_symbol
from beamparse.pipeline.backends import configure

WORDS = [Word(form, xpos=form) for form in ["I", "found", "a", "dime", "in", "the", "wood"]]


def tree(anchor, *levels, auxiliary=False):
    """Each level is a symbol and the leaves to its right, from the root down."""
    spine = tuple(Level(level.split()[0], tuple(level.split()[1:])) for level in levels)
    node = OpenNode(spine[0].symbol, auxiliary)
    return node, Elementary(spine, tag_symbol(anchor), auxiliary)


GRAMMAR = Grammar(
    "s",
    {
        tree("I", "s vp", "np", "prp"): 1.0,
        tree("found", "vp np", "vb"): 0.7,
        tree("found", "vp np adjp", "vb"): 0.1,
        tree("found", "vp", "vb"): 0.2,
        tree("a", "np nn", "dt"): 0.3,
        tree("a", "np jj nn", "dt"): 0.2,
        tree("dime", "nn"): 0.5,
        tree("the", "np nn", "dt"): 0.3,
        tree("the", "np jj nn", "dt"): 0.2,
        tree("wood", "nn"): 0.5,
        tree("in", "np", "pp np", "in", auxiliary=True): 0.3,
        tree("in", "vp", "pp np", "in", auxiliary=True): 0.7,
        (OpenNode("np", True), None): 0.7,
        (OpenNode("vp", True), None): 0.3,
    },
)


def parser_for(grammar, **settings):
    return Model(PitagParser(grammar, PitagSpec(config=configure("pitag", None, settings)[1])))
