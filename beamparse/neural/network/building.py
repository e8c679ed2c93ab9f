"""The network that training starts from: a new one, or an earlier one with room for new data."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from beamparse.neural.examples import EncoderHyperparameters, EncoderTask, common_edits
from beamparse.neural.inputs import (
    NetworkSpec,
    affixes,
    by_letters,
    id_feature,
    repeated,
    word_features,
)
from beamparse.neural.network.biaffine import Network
from beamparse.neural.network.layers import bilstm_spec
from beamparse.neural.network.recovery import EarlierNetwork, grown, recovered
from beamparse.trees.dependency import are_among, known_labels
from beamparse.trees.spans import spans_of
from beamparse.trees.words import EMPTY, Word

Item = TypeVar("Item")

_TIMES_AN_AFFIX_OCCURS, _MOST_AFFIXES = 8, 30_000
_MOST_FINE_TAGS = 140
_TIMES_A_FUNCTION_OCCURS = 4
# Together, treebanks have hundreds of labels, for which a biaffine layer would outgrow the encoder.
_FOR_SEVERAL = {"multiplies_labels": True, "label_size": 192, "distances": 10}


def new_network(tasks: Sequence[EncoderTask], settings: EncoderHyperparameters) -> Network:
    weights = None
    if settings.encoder == "bilstm":
        own = bilstm_spec(_forms(tasks))
    else:
        from beamparse.neural.network.pretrained import fetch_pretrained

        own, weights = fetch_pretrained(settings)
    facts = _found_in(tasks, settings.untagged)
    if _are_several(tasks):
        facts |= _FOR_SEVERAL
    network = Network(
        NetworkSpec(is_pretrained=weights is not None, encoder=own, reads_last_piece=True, **facts)
    )
    if weights is not None:
        network.get_submodule("encoder.model").load_state_dict(weights)
    return network


def continued_network(
    tasks: Sequence[EncoderTask], earlier: EarlierNetwork, settings: EncoderHyperparameters
) -> Network:
    old, facts = earlier.spec, _found_in(tasks, settings.untagged)
    facts["traits"] = _union(old.traits, facts["traits"])
    # Without any affixes, the layers above have another width.
    facts["affixes"] = _union(old.affixes, facts["affixes"]) if old.affixes else ()
    facts["finds_sentence_ends"] |= old.finds_sentence_ends
    if earlier.is_same_language:
        facts["edits"] = _union(old.edits, facts["edits"])
        trees = (it.dependencies for task in tasks for it in task.sentences if it.dependencies)
        if are_among(trees, old.labels):
            facts["labels"] = _union(old.labels, facts["labels"])
        if earlier.keeps_spans or not {*facts["span_labels"]}.isdisjoint(old.span_labels):
            for key in "span_labels", "block_labels", "functions":
                facts[key] = _union(getattr(old, key), facts[key])
    if earlier.keeps_spans:
        facts["span_treebanks"] = _union(old.span_treebanks, facts["span_treebanks"])
    if old.is_pretrained and settings.layers:
        from beamparse.neural.network.pretrained import with_fewer_layers

        facts["encoder"] = with_fewer_layers(old.encoder, settings.layers)
    if not old.is_pretrained:
        new = bilstm_spec(_forms(tasks))
        tables = {key: list(_union(old.encoder[key], new[key])) for key in ("forms", "characters")}
        facts["encoder"] = old.encoder | tables
    words = max((each.words for each in tasks[0].sentences[:20]), key=len)
    network = recovered(earlier, words)
    if old.span_treebanks and not earlier.keeps_spans:
        network.spans.settle_on(earlier.phrases)
    return grown(network, old.model_copy(update=facts))


def _found_in(tasks: Sequence[EncoderTask], untagged: float) -> dict[str, Any]:
    """Return the fields of a spec that come from the data."""
    sentences = [each for task in tasks for each in task.sentences]
    features = (
        feature
        for task in tasks
        for each in task.sentences
        for word in each.words
        for feature in word_features(
            Word(word.form) if untagged == 1 else word, task.membership.name
        )
    )
    endings = (affix for form in _forms(tasks) for affix in affixes(form))
    ids = [by_letters(task.membership.name) for task in tasks if task.teaches_word_ends]
    spans = [span for it in sentences if it.constituents for span in spans_of(it.constituents)]
    functions = Counter((it.label, it.function) for it in spans if it.function is not None)
    return {
        "traits": _union(repeated(features), map(id_feature, ids)),
        "labels": tuple(sorted(known_labels(each.dependencies for each in sentences))),
        "tags": tuple(tasks[0].tags),
        "scored_factors": _union(*map(_worth_scoring, tasks)) if _are_several(tasks) else (),
        "affixes": tuple(repeated(endings, _TIMES_AN_AFFIX_OCCURS)[:_MOST_AFFIXES]),
        "edits": common_edits(sentences, sum(not it.phrases for it in tasks)) if untagged else (),
        "finds_sentence_ends": bool(ids) or any(any(task.runs_on) for task in tasks),
        "span_labels": _union(it.label for it in spans if it.function is not None),
        "block_labels": _union(it.label for it in spans if it.function is None),
        "functions": tuple(it for it, n in functions.items() if n >= _TIMES_A_FUNCTION_OCCURS),
        "span_treebanks": _union(task.phrases for task in tasks if task.phrases),
    }


def _are_several(tasks: Sequence[EncoderTask]) -> bool:
    """A treebank that only lends its phrases has the tags and arcs of the one that it lends to."""
    return sum(not task.phrases for task in tasks) > 1


def _worth_scoring(task: EncoderTask) -> Iterable[str]:
    """A large set of XPOS mostly repeats the features, and is left to the linear tagger."""
    is_large = len({tags.xpos for tags in task.tags}) > _MOST_FINE_TAGS
    for tags in task.tags:
        yield from (
            tags._replace(xpos=EMPTY) if is_large and tags.upos != EMPTY else tags
        ).factors()


def _forms(tasks: Sequence[EncoderTask]) -> list[str]:
    return [word.form for task in tasks for each in task.sentences for word in each.words]


def _union(*lists: Iterable[Item]) -> tuple[Item, ...]:
    return tuple(dict.fromkeys(item for each in lists for item in each))
