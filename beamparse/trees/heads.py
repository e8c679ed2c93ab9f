"""Finding the head child of each phrase: by its edge label, or else by rule."""

from collections.abc import Sequence

from beamparse.errors import ConfigError
from beamparse.trees.constituency import Node, bottom_up
from beamparse.trees.head_rules import BUILT_IN, RuleTable

HEAD_FUNCTION = "HD"

_HEAD_FUNCTIONS = frozenset({HEAD_FUNCTION, "hd", "cmp", "crd", "rhd", "whd", "nucl"})
_PUNCTUATION_TAGS = frozenset({"let", "LET", "punct", "PUNCT", "-LRB-", "-RRB-", "HYPH"})


def is_punctuation_tag(tag: str) -> bool:
    return tag in _PUNCTUATION_TAGS or not (tag in ("$", "#", "_") or any(map(str.isalnum, tag)))


class HeadRules:
    def __init__(self, table: RuleTable) -> None:
        self.searches: dict[str, list[tuple[bool, frozenset[str]]]] = {}
        for label, rule in table.items():
            self.searches[label] = []
            for search in rule or ["left"]:
                direction, _, categories = search.strip().partition(" ")
                if direction not in ("left", "right"):
                    raise ConfigError(f"the rule for {label} must begin with left or right")
                self.searches[label] += [
                    (direction == "left", frozenset(tier.split())) for tier in categories.split(">")
                ]
        tiers = [tier for searches in self.searches.values() for _, tier in searches]
        self.vocabulary = frozenset(self.searches).union(*tiers)

    @classmethod
    def of(cls, table: RuleTable | None) -> "HeadRules | None":
        """Compile a table. None stays None, which lets each tree choose among built-in rules."""
        return None if table is None else cls(table)

    def head_child(self, phrase: Node) -> Node:
        for child in phrase.children:
            if child.function in _HEAD_FUNCTIONS:
                return child
        searches = self.searches.get(phrase.label, [(True, frozenset[str]())])
        for from_left, categories in searches:
            for child in _scanned(phrase.children, from_left):
                if child.label in categories:
                    return child
        children = _scanned(phrase.children, searches[0][0])
        return next((each for each in children if not is_punctuation_tag(each.label)), children[0])


def _scanned(children: Sequence[Node], from_left: bool) -> Sequence[Node]:
    return children if from_left else children[::-1]


NAMED_RULES = {name: HeadRules(table) for name, table in BUILT_IN.items()}


def is_projected_from_dependencies(root: Node) -> bool:
    """Tell whether each phrase has one word of its own, and a label that no head rule knows."""
    phrases = [node for node in bottom_up(root)[:-1] if node.word is None]
    own_words = [[each for each in phrase.children if each.word is not None] for phrase in phrases]
    if any(len(words) != 1 for words in own_words) or any(
        child.word is not None for child in root.children
    ):
        return False
    labels = {phrase.label for phrase in phrases}
    return not any(labels <= rules.searches.keys() for rules in NAMED_RULES.values())


def head_children(root: Node, rules: HeadRules | None = None) -> dict[Node, Node]:
    """Map each phrase to its head child, by `rules` or the built-in ones that fit best."""
    nodes = bottom_up(root)
    phrases = [node for node in nodes if node.word is None]
    if is_projected_from_dependencies(root):
        return {each: min(each.children, key=lambda child: child.word is None) for each in phrases}
    if rules is None:
        labels = {node.label for node in nodes}
        rules = max(NAMED_RULES.values(), key=lambda each: len(labels & each.vocabulary))
    return {phrase: rules.head_child(phrase) for phrase in phrases}


def head_words(heads: dict[Node, Node]) -> dict[Node, Node]:
    """Map each node to the word at the end of its chain of head children."""
    words: dict[Node, Node] = {}
    for phrase, head in heads.items():
        words |= {child: child for child in phrase.children if child.word is not None}
        words[phrase] = words[head]
    return words
