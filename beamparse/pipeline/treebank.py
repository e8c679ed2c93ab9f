"""Looking at a treebank before training: what it holds, and which trees a parser can learn from."""

import re
from collections import Counter
from collections.abc import Sequence

from beamparse.errors import InputError, warn
from beamparse.evaluation.attachment import UNLIKE_LABELS, are_unlike
from beamparse.trees.dependency import NO_HEAD, ROOT
from beamparse.trees.sentence import Sentence, error_at, format_read
from beamparse.trees.words import EMPTY

# So few trees with several roots are slips. CoNLL-U allows none, and so gets more benefit of doubt.
_SHARE_OF_SLIPS, _SHARE_OF_SLIPS_IN_UD, _SLIPS_IN_UD = 0.02, 0.5, 5
_NUMBERED_TAGS = 12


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


def warn_of_unlike_labels(sentences: Sequence[Sentence], dev: Sequence[Sentence]) -> None:
    if are_unlike(_labels(sentences), _labels(dev)):
        warn(f"training and dev data: {UNLIKE_LABELS}, and it chooses the epoch")


def _labels(sentences: Sequence[Sentence]) -> Counter[str]:
    trees = filter(None, (each.dependencies for each in sentences))
    return Counter(label for tree in trees for label in tree.labels if label != EMPTY)


def is_whole(sentence: Sentence, *, has_labels: bool) -> bool:
    tree = sentence.dependencies
    if tree is None:
        return sentence.constituents is not None
    return NO_HEAD not in tree.heads and not (has_labels and EMPTY in tree.labels)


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
