"""Training a model of dependencies to give phrases too, from treebanks that have only those."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from beamparse.core.parallel import batches, ordered_map
from beamparse.core.parse import Parse
from beamparse.core.parser import WORDS_PER_BATCH, Parser
from beamparse.core.stage import Lender, Sentences, TrainingData, annotated, run_stages
from beamparse.core.training import ParserTask, Run
from beamparse.core.view import TextView
from beamparse.evaluation.scores import Scores
from beamparse.neural.stage import USUAL_SPAN_WEIGHT, Encoder
from beamparse.neural.tuning import WORDS_FOR_FITTING
from beamparse.pipeline.backends import Setup, configure
from beamparse.pipeline.phrases import Phrases, for_grammar
from beamparse.pipeline.stages import word_by_word
from beamparse.trees.batch import Batch
from beamparse.trees.sentence import Sentence, error_at, retagged, thinned, word_count
from beamparse.trees.words import untagged


def grammar_setup(setup: Setup) -> Setup:
    return configure("plcfrs", setup.pipeline.phrase_grammar, {"seed": setup.seed})


def with_teachers_trees(sentences: Sentences, teacher: Parser | None, run: Run) -> list[Sentence]:
    """Keep the words and phrases. Any teacher adds tags and arcs in the scheme of the model."""
    for sentence in filter(lambda each: not each.constituents, sentences):
        raise error_at(sentence, 1, "it has no phrases, though `phrases` names its treebank")
    found = [Sentence(untagged(each.words)) for each in sentences]
    if teacher:
        found = [parse.sentence for parse in teacher.parse_all(found, run.threads)]
    return [
        replace(retagged(own, other.words), dependencies=other.dependencies)
        for own, other in zip(sentences, found, strict=True)
    ]


def lender(
    name: str, sentences: Sentences, dev: Sentences, view: TextView, setup: Setup, words: int
) -> Lender:
    """An epoch shows no more of a lender than the `words` of the treebanks that it lends to."""
    grammar = grammar_setup(setup)
    assert grammar.backend.encoder_trees
    shaped, _ = grammar.backend.encoder_trees(ParserTask(sentences), grammar.config)
    pairs = zip(sentences, shaped, strict=True)
    shown = [view.normalised(replace(own, constituents=it.constituents)) for own, it in pairs]
    return Lender(
        name, shown, list(map(view.normalised, dev)), min(1, words / word_count(sentences))
    )


def trained_phrases(
    data: TrainingData, stages: Mapping[str, Any], setup: Setup, earlier: Phrases | None
) -> Phrases:
    """Read a grammar off each lender, with the tags that the model itself gives its words."""
    grammar, found = grammar_setup(setup), {}
    for each in data.lenders:
        data.run.monitor.noted(f"{each.name}: training the grammar")
        task = ParserTask(_tagged(each.sentences, stages, data.run), has_encoder=True)
        [parser] = grammar.backend.train([task], grammar.config, data.run)
        found[each.name] = parser, _fitted(parser, each, stages, data.run)
    return Phrases.of(found, earlier, data.config.phrases_like)


def _tagged(sentences: Sentences, stages: Mapping[str, Any], run: Run) -> list[Sentence]:
    tagger = [stage for stage in word_by_word(dict(stages)) if "tags" in stage.fills]

    def tagged(some: Sentences) -> list[Sentence]:
        found = annotated(tagger, [Sentence(each.words) for each in some])
        return [
            replace(own, words=it.words, dependencies=None)
            for own, it in zip(some, found, strict=True)
        ]

    parts = ordered_map(tagged, batches(sentences, WORDS_PER_BATCH), run.threads)
    return [sentence for part in parts for sentence in part]


def _fitted(parser: Parser, own: Lender, stages: Mapping[str, Any], run: Run) -> dict[str, Any]:
    if not own.dev:
        return {"weight": USUAL_SPAN_WEIGHT}
    encoder: Encoder = stages["network"].with_phrases(own.name)
    gold, early = thinned(own.dev, WORDS_FOR_FITTING), [encoder, *word_by_word(dict(stages))]
    inputs = batches((Sentence(untagged(each.words)) for each in gold), WORDS_PER_BATCH)
    parts = list(ordered_map(lambda some: run_stages(early, Batch.of(some)), inputs, run.threads))

    def f1(weight: float) -> float:
        def parses(batch: Batch) -> list[Parse]:
            return parser.parse_batch(for_grammar(batch, weight))

        found = (it for part in ordered_map(parses, parts, run.threads) for it in part)
        score = Scores.of(gold, found).brackets.total.f1
        run.monitor.noted(f"{own.name}: encoder weight {weight}: dev F1 {score:.2f}")
        return score

    scores = {weight: f1(weight) for weight in parser.encoder_weights}
    weight = max(scores, key=scores.__getitem__)
    return {"weight": weight, "dev": {"input": "gold tokens", "f1": scores[weight]}}
