"""Finding likely slips in a treebank: arcs that models which have not seen them are sure against.

A parser's own tree of a sentence differs from the annotation in many hard places at once. So each
arc that it proposes is tried alone, in the annotated tree, and counts by how much better the model
likes the tree with it than without. It counts more, the more of the best trees have it, and the
rarer the annotated kind of arc is beside the proposed one.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple, cast

from sklearn.model_selection import KFold

from beamparse.core.parallel import ordered_map
from beamparse.core.training import ParserTask, Run
from beamparse.errors import InputError, collected_warnings
from beamparse.parsers.transition.config import BeamConfig
from beamparse.parsers.transition.parser import BeamParser
from beamparse.parsers.transition.training import train_weights
from beamparse.pipeline.backends import configure
from beamparse.pipeline.crossvalidation import Teller, outside
from beamparse.trees.batch import Batch
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import ROOT, DependencyTree, find_fault, non_projective_arcs
from beamparse.trees.sentence import Sentence, full_dependencies, source_of, word_count
from beamparse.trees.words import Word, any_tag

_FOLDS, _CANDIDATES = 4, 8
# A slip would teach the filter of labels, and a rare arc that is right could not pass it.
_SETTINGS = {"epochs": 5, "label_filter": False}
# Each sentence is judged by up to three models, and by fewer in a large treebank.
_MOST_ROUNDS, _WORDS_IN_ALL_ROUNDS = 3, 70_000
# A new head changes many more features than a new label does, and a model always dislikes crossing
# arcs. These weigh such gains down. They were chosen on slips that were planted in Hungarian.
_NEW_HEAD, _NEW_HEAD_AND_LABEL, _UNCROSSED, _POWER_OF_RARITY = 0.5, 0.25, 0.3, 0.15

_Kind = tuple[str, str, str, bool]


class Slip(NamedTuple):
    sentence: int
    word: int
    """Both count from 1."""
    head: int
    deprel: str
    """These are the proposed ones."""
    score: float
    """How much speaks for the proposal. It only ranks them, and is no probability."""

    def applied_to(self, tree: DependencyTree) -> DependencyTree:
        heads, labels = list(tree.heads), list(tree.labels)
        heads[self.word - 1], labels[self.word - 1] = self.head, self.deprel
        return DependencyTree(tuple(heads), tuple(labels))


def likely_slips(sentences: Sequence[Sentence], threads: int, tell: Teller) -> list[Slip]:
    """Return at most one proposal for each word, the surest first."""
    whole = [
        n for n, it in enumerate(sentences) if it.dependencies and not find_fault(it.dependencies)
    ]
    if len(whole) < 2 * _FOLDS:
        cause = f"a review needs at least {2 * _FOLDS} whole trees, and there are {len(whole)}"
        raise InputError(cause, source_of(sentences[0]).file or None)
    trees = [sentences[place] for place in whole]
    rounds = max(1, min(_MOST_ROUNDS, _WORDS_IN_ALL_ROUNDS // word_count(trees)))
    # Slips are a matter of single sentences, so the rest of a document may teach.
    splits = [
        (seed, fold.tolist())
        for seed in range(rounds)
        for _, fold in KFold(_FOLDS, shuffle=True, random_state=seed).split(trees)
    ]
    judges: defaultdict[int, list[BeamParser]] = defaultdict(list)

    def trained(split: tuple[int, list[int]]) -> BeamParser:
        config = cast(BeamConfig, configure(None, None, _SETTINGS | {"seed": split[0]}).config)
        with collected_warnings():
            return train_weights([ParserTask(outside(trees, split[1]))], config, Run())[0]

    for count, parser in enumerate(ordered_map(trained, splits, threads), 1):
        tell(f"trained model {count} of {len(splits)}")
        for place in splits[count - 1][1]:
            judges[whole[place]].append(parser)

    kinds = Counter(
        _kind(each, word, *arc) for each in trees for word, arc in enumerate(_arcs(each), 1)
    )

    def slips_in(place: int) -> list[Slip]:
        with collected_warnings():
            return _Review(place + 1, sentences[place], judges[place], kinds).slips()

    found = (slip for own in ordered_map(slips_in, whole, threads) for slip in own)
    return sorted(found, key=lambda slip: -slip.score)


class _Review:
    """The judgement of one sentence."""

    def __init__(
        self, number: int, sentence: Sentence, judges: Sequence[BeamParser], kinds: Counter[_Kind]
    ) -> None:
        self._number, self._sentence, self._kinds = number, sentence, kinds
        self._gold, one = full_dependencies(sentence), Batch.of([sentence])
        self._scorers = [partial(it.oracle_score, it.encode(one)[0]) for it in judges]
        self._gold_scores = [score(self._gold) for score in self._scorers]
        self._votes = [defaultdict[tuple[int, str], float](float) for _ in sentence.words]
        for judge in judges:
            parses = judge.nbest(one, _CANDIDATES)
            for parse in parses:
                for votes, arc in zip(self._votes, _arcs(parse.sentence), strict=True):
                    votes[arc] += 1 / len(parses) / len(judges)

    def slips(self) -> list[Slip]:
        found = []
        for word, (votes, own) in enumerate(
            zip(self._votes, _arcs(self._sentence), strict=True), 1
        ):
            leads = {arc: share - votes.get(own, 0) for arc, share in votes.items()}
            rivals = [
                Slip(self._number, word, *arc, lead) for arc, lead in leads.items() if lead > 0
            ]
            weighed = (it._replace(score=it.score * self._gain(it, own)) for it in rivals)
            best = max(weighed, key=lambda slip: slip.score, default=None)
            if best and best.score > 0:
                found.append(best)
        return found

    def _gain(self, slip: Slip, own: tuple[int, str]) -> float:
        gold, tree = self._gold, slip.applied_to(self._gold)
        if find_fault(tree) or tree.heads.count(ROOT) > gold.heads.count(ROOT):
            return 0
        pairs = zip(self._scorers, self._gold_scores, strict=True)
        # No model can score a label that only this sentence has, and that makes it suspect.
        gains = [score(tree) - base for score, base in pairs]
        gains = [1.0 if gain == math.inf else gain for gain in gains]
        gain = fmean(list(filter(math.isfinite, gains)) or [0])
        if slip.head != own[0]:
            gain *= _NEW_HEAD if slip.deprel == own[1] else _NEW_HEAD_AND_LABEL
        if sum(non_projective_arcs(tree)) < sum(non_projective_arcs(gold)):
            gain *= _UNCROSSED
        proposed, annotated = (
            self._kinds[_kind(self._sentence, slip.word, *arc)] for arc in (slip[2:4], own)
        )
        return float(gain * ((proposed + 1) / annotated) ** _POWER_OF_RARITY)


def _arcs(sentence: Sentence) -> Iterator[tuple[int, str]]:
    tree = dependency_view(sentence)
    return zip(tree.heads, tree.labels, strict=True)


def _kind(sentence: Sentence, word: int, head: int, label: str) -> _Kind:
    tags = (sentence.words[it - 1] if it != ROOT else Word("") for it in (word, head))
    below, above = map(any_tag, tags)
    return below, label, above, head > word
