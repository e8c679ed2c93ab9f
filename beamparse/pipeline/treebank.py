"""Looking at a treebank before training: what it holds, and which trees a parser can learn from."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from beamparse.core.language_names import language_of
from beamparse.core.training import Membership
from beamparse.errors import InputError, warn
from beamparse.evaluation.schemes import Usage, are_unlike, difference, heads_differ
from beamparse.trees.conversion import dependency_view, nodes_of
from beamparse.trees.dependency import NO_HEAD, ROOT, relation_of
from beamparse.trees.heads import is_projected_from_dependencies
from beamparse.trees.sentence import Sentence, error_at, format_read, is_whole, word_count
from beamparse.trees.text import UNDETERMINED
from beamparse.trees.words import EMPTY, any_tag

# So few trees with several roots are slips. CoNLL-U allows none, and so gets more benefit of doubt.
_SHARE_OF_SLIPS, _SHARE_OF_SLIPS_IN_UD, _SLIPS_IN_UD = 0.02, 0.5, 5
_NUMBERED_TAGS = 12
# A treebank is shown more often by this power of how many times smaller than the largest it is.
_SMOOTHING, _MOST_REPEATS = 0.35, 5
# A relative is this much larger, and has this share of a treebank's distinct words.
_TIMES_LARGER, _SHARE_OF_RELATIVE = 3, 0.02
# A small treebank mostly goes by the shared weights, unless no other has this share of its arcs.
_WORDS_FOR_OWN_WEIGHTS, _SHARE_OF_CLASH = 30_000, 0.15


def summary(sentences: Sequence[Sentence]) -> str:
    """Say in a line how large the treebank and its tag sets are, and warn of odd tag sets."""
    words = [word for each in sentences for word in each.words]
    counts = {"sentences": len(sentences), "words": len(words)}
    for column, name in ("upos", "UPOS tags"), ("xpos", "XPOS tags"), ("feats", "FEATS values"):
        values = Counter(getattr(word, column) for word in words)
        values.pop(EMPTY, None)
        counts[name] = len(values)
        _warn_of_identifiers(name, values, len(sentences))
    labels = _labels(sentences)
    partial = sum(not is_whole(each, has_labels=bool(labels)) for each in sentences)
    counts |= {"labels": len(labels), "sentences with gaps in their trees": partial}
    return "found " + ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)


def _warn_of_identifiers(name: str, values: Counter[str], sentences: int) -> None:
    """Positional tags have digits too, but never many that differ in nothing else."""
    patterns = Counter(re.sub(r"\d+", "0", value) for value in values)
    for pattern, count in patterns.most_common(1):
        if count > max(_NUMBERED_TAGS, sentences / 20):
            example = next(it for it in values if re.sub(r"\d+", "0", it) == pattern)
            warn(
                f"{count} {name} differ only in a number, such as {example!r}; have ids leaked in?"
            )


def check_one_kind(sentences: Sequence[Sentence]) -> None:
    """Refuse a mix of arcs and phrases, whose labels would pass for those of one scheme."""
    arcs = [each for each in sentences if each.dependencies and not each.constituents]
    phrases = [
        each
        for each in (sentences if arcs else ())
        if each.constituents
        and not each.dependencies
        and not is_projected_from_dependencies(nodes_of(each))
    ]
    if phrases:
        odd, own, usual = arcs[0], "dependencies", "constituents"
        if len(arcs) > len(phrases):
            odd, own, usual = phrases[0], usual, own
        advice = "leave this file out, convert it, or name each kind with --treebank"
        raise error_at(odd, 1, f"it has {own}, and most of the treebank has {usual}; {advice}")


def warn_of_two_schemes(sentences: Sequence[Sentence], dev: Sequence[Sentence]) -> None:
    sides = {"the training data": Usage.of(sentences), "the dev data": Usage.of(dev)}
    if found := difference(sides, labels_differ=are_unlike(_labels(sentences), _labels(dev))):
        warn(f"{found} {'NED' if heads_differ(*sides.values()) else 'UAS'} chooses the epoch.")


def _labels(sentences: Sequence[Sentence]) -> Counter[str]:
    trees = filter(None, (each.dependencies for each in sentences))
    return Counter(label for tree in trees for label in tree.labels if label != EMPTY)


def usable_trees(sentences: Sequence[Sentence], *, takes_partial: bool) -> list[bool]:
    """Tell for each sentence whether the parser should learn from it."""
    has_labels = bool(_labels(sentences))
    usable = [
        is_whole(each, has_labels=has_labels) or (takes_partial and each.dependencies is not None)
        for each in sentences
    ]
    if not any(usable):
        raise InputError("no sentence has " + ("any head" if takes_partial else "a whole tree"))
    slips = _slips_with_several_roots(sentences)
    return [is_usable and number not in slips for number, is_usable in enumerate(usable)]


def _slips_with_several_roots(sentences: Sequence[Sentence]) -> set[int]:
    trees = {n: each.dependencies for n, each in enumerate(sentences) if each.dependencies}
    found = [number for number, tree in trees.items() if tree.heads.count(ROOT) > 1]
    if not found:
        return set()
    first, share = sentences[found[0]], len(found) / len(trees)
    is_ud = format_read(first) == "conllu"
    are_few = share < _SHARE_OF_SLIPS or (
        is_ud and share < 1 and (share < _SHARE_OF_SLIPS_IN_UD or len(found) <= _SLIPS_IN_UD)
    )
    if is_ud or are_few:
        outcome = "the parser leaves them out" if are_few else "parses may have several too"
        cause = f"it has several roots; of such trees there are {len(found)}, and {outcome}"
        warn(str(error_at(first, 1, cause)))
    return set(found) if are_few else set()


def memberships(treebanks: Mapping[str, Sequence[Sentence]]) -> list[Membership]:
    """Say how often each treebank is shown, and which larger one it may borrow from."""
    if UNDETERMINED in treebanks and len(treebanks) > 1:
        # A pool of all the others is nobody's relative, and has only the weights that they share.
        real = {name: own for name, own in treebanks.items() if name != UNDETERMINED}
        places = {place.name: _within_language(place) for place in memberships(real)}
        return [places.get(name) or Membership(name, is_dominant=True) for name in treebanks]
    if len(treebanks) == 1:
        return [Membership(next(iter(treebanks)), is_dominant=True)]
    forms = {
        name: {it.form.lower() for each in own for it in each.words}
        for name, own in treebanks.items()
    }
    arcs = {name: _kinds_of_arc(own) for name, own in treebanks.items()}
    sizes, found = {name: word_count(own) for name, own in treebanks.items()}, []
    for name, size in sizes.items():
        own = set(filter(str.isalpha, forms[name]))
        shared = {it: len(own & forms[it]) for it in sizes if sizes[it] >= _TIMES_LARGER * size}
        related = (it for it in shared if shared[it] >= _SHARE_OF_RELATIVE * len(own))
        repeats = min((max(sizes.values()) / size) ** _SMOOTHING, _MOST_REPEATS)
        is_dominant = size >= _TIMES_LARGER * (sum(sizes.values()) - size)
        relative = max(related, key=shared.__getitem__, default=None)
        others = set().union(*(arcs[other] for other in arcs if other != name))
        unlike = sum(arcs[name][kind] for kind in arcs[name].keys() - others) / size
        own_rate = 1 if unlike > _SHARE_OF_CLASH else min(1, size / _WORDS_FOR_OWN_WEIGHTS)
        found.append(Membership(name, repeats, is_dominant, relative, own_rate))
    return found


def _within_language(place: Membership) -> Membership:
    """Among many languages, two share a few words by chance."""
    is_kept = language_of(place.relative or "") == language_of(place.name)
    return place if is_kept else place._replace(relative=None)


def _kinds_of_arc(sentences: Sequence[Sentence]) -> Counter[tuple[str, str]]:
    """Count the arcs by their label and their head's tag, which conventions decide."""
    kinds = Counter[tuple[str, str]]()
    for sentence in filter(lambda each: each.dependencies or each.constituents, sentences):
        tags = ["", *map(any_tag, sentence.words)]
        tree = dependency_view(sentence)
        kinds.update(
            (relation_of(it), tags[head])
            for head, it in zip(tree.heads, tree.labels, strict=True)
            if head != NO_HEAD
        )
    return kinds
