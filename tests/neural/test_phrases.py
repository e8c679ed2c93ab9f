"""The span head: with a grammar of its own model, and beside the beam."""

import json
import pickle
import random

import nltk
import pytest

import beamparse
from beamparse import ConfigError, DependencyTree, InputError, Sentence, Word
from beamparse.core.scorer import parser_of
from beamparse.core.training import Run
from beamparse.neural.scorer import NeuralScorer
from beamparse.pipeline.distillation import Unlabelled, distil
from tests.support import from_brackets, saved

pytestmark = [
    pytest.mark.xdist_group("torch"),
    pytest.mark.filterwarnings("ignore:the encoder adds"),
]
QUICK = {"encoder_epochs": 25, "learning_rate": 0.005, "folds": 2}


def made_up(rng):
    """Tags cannot tell where `with` attaches: to the verb before `key`, and else to the noun."""
    phrases = [
        ["the", *rng.choices(["old", "new"], k=rng.randrange(2)), rng.choice(nouns)]
        for nouns in (["dog", "story"], ["dog", "story"], ["key", "dog"])
    ]
    tags = {"the": ("DET", "DT"), "old": ("ADJ", "JJ"), "new": ("ADJ", "JJ")}
    tags |= {"found": ("VERB", "VBD"), "with": ("ADP", "IN")}
    first, second, third = (
        " ".join(f"({tags.get(it, ('', 'NN'))[1]} {it})" for it in own) for own in phrases
    )
    is_high, rest = phrases[2][-1] == "key", f"(IN with) (NP {third})"
    rest = f"(NP {second}) (PP-MNR {rest})" if is_high else f"(NP (NP {second}) (PP {rest}))"
    forms = [*phrases[0], "found", *phrases[1], "with", *phrases[2]]
    verb, end = len(phrases[0]) + 1, len(forms)
    noun, arcs = verb + len(phrases[1]), []
    for place, form in enumerate(forms, 1):
        top = verb - 1 if place < verb else noun if place <= noun else end
        tops = {verb - 1: (verb, "nsubj"), verb: (0, "root"), noun: (verb, "obj")}
        tops[end] = (verb, "obl") if is_high else (noun, "nmod")
        arcs.append(tops.get(place, (top, {"the": "det", "with": "case"}.get(form, "amod"))))
    words = [Word(it, it, *tags.get(it, ("NOUN", "NN"))) for it in forms]
    brackets = f"(ROOT (S (NP-SBJ {first}) (VP (VBD found) {rest})))"
    return brackets, Sentence(words, DependencyTree(*zip(*arcs, strict=True)))


_RNG = random.Random(1)
PAIRS = list(dict(made_up(_RNG) for _ in range(600)).items())
UNSEEN, SEEN = PAIRS[:20], PAIRS[20:]


def penn(pairs):
    return [from_brackets(text) for text, _ in pairs]


def forms(sentence):
    return [word.form for word in sentence.words]


def share_right(model, pairs=UNSEEN):
    return sum(model.parse(forms(it)).to_brackets() == text for text, it in pairs) / len(pairs)


def trained_on_both(encoder, **more):
    renamed = [from_brackets(text.replace("(S ", "(CLAUSE ")) for text, _ in SEEN]
    treebanks = {"ud": [it for _, it in SEEN], "penn": penn(SEEN), "other": renamed}
    chosen = {"config": "neural", "epochs": 2, "beam": 4, **QUICK, **more}
    return beamparse.train(treebanks, phrases="penn,other", encoder=str(encoder), **chosen)


@pytest.fixture(scope="module")
def both(tiny_encoder, tmp_path_factory):
    path = tmp_path_factory.mktemp("both") / "model"
    trained_on_both(tiny_encoder).save(path)
    return path


@pytest.fixture(scope="module")
def chart(tiny_encoder, tmp_path_factory):
    path = tmp_path_factory.mktemp("chart") / "model"
    chosen = {"backend": "plcfrs", "config": "accurate", "encoder": str(tiny_encoder), **QUICK}
    beamparse.train(penn(SEEN[10:]), path, dev=penn(SEEN[:10]), **chosen)
    return beamparse.load(path)


def test_a_grammar_with_an_encoder_gets_unseen_trees_and_their_functions(chart):
    assert share_right(chart) >= 0.95
    facts = chart.info()["pipeline"]
    assert facts["config"]["encoder_weight"] in parser_of(chart).parser.encoder_weights
    assert facts["training"]["network"]["dev_span_f1"] > 90


def test_a_grammar_with_an_encoder_scores_its_own_lists(chart):
    words = forms(UNSEEN[0][1])
    listed = chart.nbest(words, 2)
    assert listed[0] == chart.parse(words) == pickle.loads(pickle.dumps(chart)).parse(words)
    assert [chart.score(words, it.constituents) for it in listed] == [it.score for it in listed]


def test_a_grammar_goes_on_with_its_encoder_and_is_kept_beside_few_trees(chart):
    further = beamparse.train(penn(SEEN[:5]), initial=chart, encoder_epochs=1, folds=2)
    assert further.info()["backend"] == "plcfrs"
    assert further.info()["training"] == chart.info()["training"]
    assert share_right(further) >= 0.9


def test_a_grammar_of_dependencies_goes_on_from_a_beam_models_encoder(both):
    sentences = [it for _, it in SEEN]
    model = beamparse.train(sentences, initial=both, backend="plcfrs", **QUICK)
    right = sum(model.parse(forms(it)).dependencies == it.dependencies for _, it in UNSEEN)
    assert right >= 19


def test_one_pass_gives_both_trees_of_unseen_sentences(both, monkeypatch):
    model, passes, run = beamparse.load(both), [], NeuralScorer.__call__
    monkeypatch.setattr(NeuralScorer, "__call__", lambda *all: passes.append(1) or run(*all))
    parses = list(model.parse_all([forms(it) for _, it in UNSEEN]))
    found = [(it.to_brackets(), it.dependencies) for it in parses]
    assert (
        sum(own == (text, it.dependencies) for own, (text, it) in zip(found, UNSEEN, strict=True))
        >= 19
    )
    assert len(passes) == 1


def test_a_teacher_gives_the_lenders_arcs_and_an_encoder_alone_goes_on(both, tmp_path):
    """Eleven gold trees are too few to learn from, and only one attaches to the verb."""
    low = [it for text, it in SEEN if "MNR" not in text][:10] + [
        it for text, it in SEEN if "MNR" in text
    ][:1]
    text = saved(tmp_path, "\n\n".join(" ".join(forms(it)) for _, it in SEEN[:30]))
    chosen = {
        "teacher": both,
        "unlabelled": [text],
        "passes": 0,
        "epochs": 2,
        "jackknife": 1,
        **QUICK,
    }
    model = beamparse.train(
        {"ud": low, "penn": penn(SEEN)}, phrases="penn", encoder=str(both), **chosen
    )
    facts = model.info()
    assert "distilled_words" not in facts["training"]
    assert facts["weights"] < beamparse.load(both).info()["weights"]
    assert sum(model.parse(forms(it)).dependencies == it.dependencies for _, it in UNSEEN) >= 18
    assert share_right(model) >= 0.9


def test_each_lender_keeps_its_own_labels_and_phrases_can_be_left_out(both):
    text, gold = UNSEEN[0]
    other = beamparse.load(both, phrases_like="other").parse(forms(gold))
    assert other.to_brackets() == text.replace("(S ", "(CLAUSE ")
    plain = beamparse.load(both, phrases_like="none").parse(forms(gold))
    assert plain.sentence.constituents is None
    assert plain.dependencies == other.dependencies == gold.dependencies
    with pytest.raises(ConfigError, match="penn"):
        beamparse.load(both, phrases_like="pen")
    with pytest.raises(ConfigError, match="no phrases"):
        beamparse.load("en", phrases_like="penn")


def test_lists_and_scores_are_of_the_phrases(both):
    model, (_, gold) = beamparse.load(both), UNSEEN[0]
    listed = model.nbest(forms(gold), 3)
    assert listed[0] == model.parse(forms(gold))
    assert {it.dependencies for it in listed} == {gold.dependencies}
    assert [model.score(forms(gold), it.constituents) for it in listed] == [
        it.score for it in listed
    ]
    plain = beamparse.load(both, phrases_like="none")
    assert model.score(forms(gold), gold.dependencies) == plain.parse(forms(gold)).score


def test_commands_write_a_penn_tree_and_real_dependencies(both, cli, tmp_path):
    text, gold = UNSEEN[0]
    words = saved(tmp_path, " ".join(forms(gold)) + "\n")
    assert cli("parse", both, words).out == f"{text}\n"
    record = json.loads(cli("parse", both, words, "--to", "json").out)
    assert nltk.Tree.fromstring(record["brackets"])[0, 0].label() == "NP-SBJ"
    assert tuple(it["deprel"] for it in record["tokens"]) == gold.dependencies.labels
    [read] = beamparse.read(saved(tmp_path, cli("parse", both, words, "--to", "conllu").out, "out"))
    assert read.dependencies == gold.dependencies
    resolved = json.loads(cli("parse", both, words, "--to", "json", "--resolve-crossing").out)
    assert resolved == record


def test_a_teacher_of_both_kinds_gives_a_student_of_dependencies_the_beams(both, tmp_path):
    text = saved(tmp_path, "\n\n".join(" ".join(forms(it)) for _, it in SEEN[:9]))
    taught = distil(Unlabelled([text], both), tmp_path / "spool", 1, Run(), for_dependencies=True)
    assert [it.dependencies for it in taught.read_block(0)] == [
        it.dependencies for _, it in SEEN[:9]
    ]


def test_settings_of_the_charts_search_reach_it_and_are_saved(both, tmp_path):
    beamparse.load(both, max_items=1, phrases_like="auto").save(tmp_path / "model")
    parse = beamparse.load(tmp_path / "model").parse(forms(UNSEEN[0][1]))
    assert parse.fallback
    assert parse.to_brackets() == UNSEEN[0][0]


def test_a_new_lender_joins_the_earlier_ones(both):
    treebanks = {"ud": [it for _, it in SEEN[:8]], "new": penn(SEEN[:8])}
    further = beamparse.train(treebanks, initial=both, phrases="new", encoder_epochs=1, folds=2)
    assert list(further.info()["pipeline"]["phrases"]) == ["penn", "other", "new"]


def test_phrases_that_are_switched_off_outlast_training_unless_the_encoder_goes(both):
    plain, few = beamparse.load(both, phrases_like="none"), [it for _, it in SEEN[:4]]
    with pytest.raises(ConfigError, match="not among"):
        beamparse.train(few, initial=plain, phrases_like="pen")
    kept = beamparse.train(few, initial=plain, phrases_like="penn", encoder_epochs=1, folds=2)
    assert kept.parse(forms(UNSEEN[0][1])).to_brackets() == UNSEEN[0][0]
    bare = beamparse.train(few, initial=both, encoder="none", folds=2)
    assert "phrases" not in bare.info()["pipeline"]


def test_spacy_spans_have_labels_and_children(both):
    import spacy
    from spacy.tokens import DocBin

    nlp = spacy.blank("en")
    nlp.add_pipe("beamparse", config={"model": str(both)})
    stored = DocBin(docs=[nlp("the dog found  the story with the key")], store_user_data=True)
    [doc] = DocBin().from_bytes(stored.to_bytes()).get_docs(nlp.vocab)
    [sentence] = doc.sents
    subject, predicate = sentence._.children
    assert (sentence._.labels, sentence._.parent) == (("S",), None)
    assert (subject.text, subject.label_, subject._.functions) == ("the dog", "NP", ("SBJ",))
    assert [it.text for it in predicate._.children] == ["found", "the story", "with the key"]
    assert subject._.parse_string == "(NP (DT the) (NN dog))"
    assert [it.text for it in subject._.constituents] == ["the dog", "the", "dog"]
    assert (doc[1]._.labels, doc[1]._.parent.text, doc[1].dep_) == ((), "the dog", "nsubj")
    with pytest.raises(ValueError, match="not a constituent"):
        _ = doc[1:3]._.labels
    with doc.retokenize() as merging:
        merging.merge(doc[:2])
    assert [it.text for it in doc[0]._.parent._.children] == [
        "the dog",
        "found  the story with the key",
    ]
    assert doc[0]._.labels == ("NP",)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"phrases": "pen"}, ConfigError, "unknown treebank"),
        ({"phrases": "penn", "encoder": "none"}, ConfigError, "an encoder"),
        ({"phrases": "penn,ud"}, ConfigError, "no treebank for the dependencies"),
        ({"phrases": "ud"}, InputError, "it has no phrases"),
        ({"phrases": "penn", "phrases_like": "ud"}, ConfigError, "not among"),
        ({"pretokenised": "ud,penn"}, ConfigError, "no treebank to teach the tokeniser"),
        ({"encoder": "en-accurate", "templates": "gone.toml"}, InputError, "gone.toml"),
        ({"encoder": "en"}, ConfigError, "has no encoder"),
    ],
)
def test_bad_settings_of_phrases(settings, error, message):
    treebanks = {"ud": [SEEN[0][1]], "penn": penn(SEEN[:1])}
    with pytest.raises(error, match=message):
        beamparse.train(treebanks, **{"encoder": "bilstm"} | settings)


@pytest.mark.slow
def test_phrases_outlast_more_dependencies_and_the_end_of_torchs_older_exporter(both, monkeypatch):
    from beamparse.neural.network import export, quantisation

    def trained(initial):
        return beamparse.train(
            [it for _, it in SEEN[:8]], initial=initial, encoder_epochs=1, folds=2
        )

    def removed(*arguments):
        raise TypeError("export() got an unexpected keyword argument 'dynamo'")

    monkeypatch.setattr(quantisation, "_SMALLEST_QUANTISED", 1000)
    with monkeypatch.context() as patch:
        patch.setattr(export, "_EXPORTERS", (removed, export._captured))
        model = trained(both)
    assert model.parse(["the"]).tokens[0].head == 0
    assert len(model.parse([Word("dog", upos="NOUN"), "found"] * 20).tokens) == 40
    assert min(share_right(model), share_right(trained(model))) >= 0.9
