"""Telling from the trees alone whether two sets of them follow different annotation schemes.

Schemes differ most in whether a function word heads its phrase, as in CoNLL-2009, or is a leaf, as
in UD. That shows in the word forms that both sides have, whatever their tags and sentences.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import ROOT, relation_of
from beamparse.trees.sentence import Sentence, is_whole
from beamparse.trees.words import EMPTY

SENTENCES_JUDGED = 1000

_FEWEST_TO_JUDGE, _FEWEST_FLIPPED = 2, 4
# A word is flipped if it has dependents this often on one side, and this seldom on the other.
_OFTEN, _SELDOM = 0.6, 0.15
_SHARE_FLIPPED = 0.03
_SHOWN = 3


class Usage(NamedTuple):
    """How one side uses its words and labels."""

    sentences: Sequence[Sentence]
    words: Counter[str]
    heads: Counter[str]
    """How often each word has a dependent."""
    labels: Counter[str]

    @classmethod
    def of(cls, sentences: Sequence[Sentence]) -> "Usage":
        some = sentences[:: len(sentences) // SENTENCES_JUDGED + 1]
        usage = cls([it for it in some if is_whole(it)], Counter(), Counter(), Counter())
        for sentence in usage.sentences:
            tree, forms = dependency_view(sentence), _forms(sentence)
            usage.words.update(forms)
            usage.heads.update(forms[head - 1] for head in set(tree.heads) if head > ROOT)
            if sentence.dependencies:
                usage.labels.update(relation_of(it) for it in tree.labels if it != EMPTY)
        return usage

    def heading_only_here(self, other: "Usage") -> Counter[str]:
        """Count the words that are heads on this side and leaves on the other."""
        return Counter(
            {
                form: count
                for form, count in (self.words & other.words).items()
                if count >= _FEWEST_TO_JUDGE
                and self.heads[form] >= _OFTEN * self.words[form]
                and other.heads[form] <= _SELDOM * other.words[form]
            }
        )

    def example(self, form: str, *, as_head: bool) -> str:
        """Show an arc of the word, with the words that it spans."""
        found = []
        for sentence in self.sentences:
            forms, heads = _forms(sentence), dependency_view(sentence).heads
            for word, head in enumerate(heads, 1):
                if head > ROOT and forms[(head if as_head else word) - 1] == form:
                    first, last = sorted((word, head))
                    written = [it.form for it in sentence.words]
                    text = " ".join(written[first - 1 : last])
                    arc = f"'{written[word - 1]}' depends on '{written[head - 1]}'"
                    is_plain = text.replace(" ", "").isalpha()
                    found.append((abs(last - first - 2) + (not is_plain), f'in "{text}", {arc}'))
        return min(found, key=lambda each: each[0], default=(0, f"'{form}' has no arc"))[1]


def heads_differ(one: Usage, other: Usage) -> bool:
    """Content words flip by chance, but about as often one way as the other."""
    sides = one.heading_only_here(other), other.heading_only_here(one)
    fewer, more = sorted(sides, key=Counter.total)
    least = max(_FEWEST_FLIPPED, _SHARE_FLIPPED * min(one.words.total(), other.words.total()))
    return len(more) > 1 and more.total() - fewer.total() >= least


def are_unlike(labels: Counter[str], others: Counter[str]) -> bool:
    """Tell whether most arcs on each side have a label that the other side never uses."""
    if min(labels.total(), others.total()) < _FEWEST_TO_JUDGE:
        return False
    sides = (labels, others), (others, labels)
    return all(
        2 * sum(one[it] for it in one if it not in other) > one.total() for one, other in sides
    )


def difference(sides: dict[str, Usage], *, labels_differ: bool) -> str | None:
    """Say how two named sides differ, which scores still mean something, and what to do."""
    (name, one), (other_name, other) = sides.items()
    facts = []
    if is_flipped := heads_differ(one, other):
        if one.heading_only_here(other).total() < other.heading_only_here(one).total():
            (other_name, other), (name, one) = sides.items()
        forms = [form for form, _ in one.heading_only_here(other).most_common(_SHOWN)]
        facts.append(
            f"Words such as {_listed(forms)} are heads in {name} "
            f"({one.example(forms[0], as_head=True)}), but not in {other_name} "
            f"({other.example(forms[0], as_head=False)})."
        )
    if labels_differ:
        ours, theirs = (
            _listed([it for it, _ in own.labels.most_common() if it not in rest.labels][:_SHOWN])
            for own, rest in ((one, other), (other, one))
        )
        known = f": {ours} in {name}, and {theirs} in {other_name}" if ours and theirs else ""
        facts.append(f"The label sets differ{known}.")
    if not facts:
        return None
    facts.append(_ROUGH if is_flipped else _UNLABELLED)
    opening = f"{' and '.join(sides)} follow different annotation schemes."
    return " ".join([opening, *facts, _ADVICE])


_ROUGH = (
    "So LAS and UAS are low even for good trees. Undirected accuracy and neutral edge direction "
    "(NED) forgive flipped arcs, and are a rough guide."
)
_UNLABELLED = "So LAS means nothing. No function word is seen to differ, so UAS may still be fair."
_ADVICE = (
    "For true scores, use a dev file of the training data's scheme, or train one beam model on "
    "both treebanks: train TRAIN --treebank other=ITS_TRAIN --dev other=ITS_DEV, and then score "
    "what parse writes with --set treebank=other."
)


def _forms(sentence: Sentence) -> list[str]:
    return [word.form.lower() for word in sentence.words]


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)
