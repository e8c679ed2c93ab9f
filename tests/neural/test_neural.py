import copy
import random
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

import beamparse
from beamparse import ConfigError, DependencyTree, Sentence
from beamparse.core.scorer import parser_of
from beamparse.core.storage import Contents, deflated, inflated
from beamparse.core.training import Checkpoint, Monitor
from beamparse.neural.inputs import NetworkSpec
from beamparse.neural.pieces import input_for, pieces_in_scripts
from beamparse.pipeline.job import Job
from beamparse.pipeline.loading import Model, opened
from beamparse.trees.words import Word, untagged
from tests.release.recording import V1, V2
from tests.support import (
    SAMPLE_DEV,
    SAMPLE_TRAIN,
    all_heads,
    bare,
    confidences_and_truth,
    from_brackets,
    is_tree,
    relabelled,
    run_python,
    saved,
    scores_from_words,
)

pytestmark = pytest.mark.xdist_group("torch")
QUICK = {"config": "neural", "epochs": 1, "beam": 4}


@given(st.integers(1, 5), st.integers(0, 999), st.booleans())
def test_the_spanning_tree_is_the_best_of_all(length, seed, single_root):
    from beamparse.neural.spanning import best_heads

    arcs = np.random.default_rng(seed).normal(size=(length, length + 1))
    allowed = (each for each in all_heads(length) if each.count(0) == 1 or not single_root)
    best = max(allowed, key=lambda heads: arcs[range(length), heads].sum())
    assert best_heads(arcs, single_root=single_root) == list(best)


@given(st.integers(1, 60), st.integers(1, 20))
def test_windows_trust_each_piece_once_and_with_context(length, size):
    from beamparse.neural.pieces import windows

    found = list(windows(length, size))
    assert [piece for _, trusted in found for piece in trusted] == list(range(length))
    for window, trusted in found:
        assert len(window) == min(size, length)
        assert window.start <= max(0, trusted.start - size // 4)
        assert window.stop >= min(length, trusted.stop + size // 4)


@pytest.fixture(scope="module")
def model(tiny_encoder, tmp_path_factory):
    folder = tmp_path_factory.mktemp("neural")
    shutil.copytree(tiny_encoder, folder / "encoder")
    settings = {"encoder": str(folder / "encoder"), "encoder_epochs": 150, "learning_rate": 0.005}
    beamparse.train(SAMPLE_DEV, folder / "model", dev=SAMPLE_DEV, jackknife=1, **QUICK, **settings)
    shutil.rmtree(folder / "encoder")
    return beamparse.load(folder / "model")


def test_an_encoder_learns_trees_and_tags_and_travels_in_the_model(model, dev):
    facts = model.info()["pipeline"]
    assert facts["training"]["network"]["dev_las"] > 85
    scores = scores_from_words(model, dev)
    assert min(scores["las"], scores["upos"], scores["lemma"]) > 85
    assert scores["las"] > model.info()["training"]["dev_las"]
    assert isinstance(facts["config"]["encoder_weight"], float)


def made_up_sentence(rng):
    """A verb between two noun phrases. Only the words tell where each phrase ends."""
    subject, other = (
        [
            "the",
            *rng.choices(["old", "new"], k=rng.randrange(3)),
            rng.choice(["dog", "key", "story"]),
        ]
        for _ in range(2)
    )
    verb, end = len(subject) + 1, len(subject) + 1 + len(other)
    heads = [*[verb - 1] * (verb - 2), verb, 0, *[end] * (len(other) - 1), verb]
    words = [Word(form, upos="X") for form in [*subject, "found", *other]]
    return Sentence(words, DependencyTree(heads, ["dep" if it else "root" for it in heads]))


@pytest.mark.filterwarnings("ignore:the encoder adds nothing")
def test_a_network_learns_what_holds_for_sentences_that_it_has_not_seen(tiny_encoder):
    rng = random.Random(1)
    distinct = list(dict.fromkeys(made_up_sentence(rng) for _ in range(200)))
    settings = {"encoder": str(tiny_encoder), "encoder_epochs": 40, "learning_rate": 0.005}
    model = beamparse.train(distinct[30:], dev=distinct[:30], **QUICK, **settings)
    assert model.info()["pipeline"]["training"]["network"]["dev_las"] > 95


def test_dev_sentences_with_some_heads_missing_still_fit_the_weights(tiny_encoder, tmp_path):
    blanked = re.sub(r"\t\d+\tpunct\t", "\t_\t_\t", SAMPLE_DEV.read_text())
    settings = {"encoder": str(tiny_encoder), "encoder_epochs": 40, "learning_rate": 0.005}
    dev = saved(tmp_path, blanked)
    model = beamparse.train(SAMPLE_DEV, dev=dev, partial=True, jackknife=1, **QUICK, **settings)
    assert model.info()["pipeline"]["config"]["encoder_weight"] > 0


def test_a_sentence_gets_the_same_scores_whatever_its_batch(accurate, dev):
    inputs = [untagged(each.words) for each in dev]
    alone = [accurate.parse(words) for words in inputs]
    assert list(accurate.parse_all(inputs[::-1] * 20, threads=2)) == alone[::-1] * 20


def graphs_of(model):
    import onnx

    arrays = parser_of(model).contents().arrays
    names = (name for name in arrays if name.endswith(("/pieces", "/words")))
    return {name: onnx.ModelProto.FromString(inflated(arrays[name])) for name in names}


def test_no_sum_of_two_products_can_saturate_sixteen_bits(accurate):
    from onnx import numpy_helper

    for graph in (each.graph for each in graphs_of(accurate).values()):
        names = {node.input[1] for node in graph.node if node.op_type == "MatMulIntegerToFloat"}
        weights = [numpy_helper.to_array(it) for it in graph.initializer if it.name in names]
        assert 0 < 2 * 255 * max(int(np.abs(each).max()) for each in weights) < 2**15


@pytest.mark.parametrize(
    "fault", ["refers to another file", "operator 'Loop'", "impossible scores"]
)
def test_an_encoder_that_is_not_what_training_makes_is_refused(model, fault):
    name, graph = next(it for it in graphs_of(model).items() if it[0].endswith("words"))
    if "file" in fault:
        graph.graph.initializer[0].data_location = 1
        graph.graph.initializer[0].external_data.add(key="location", value="README.md")
    elif "Loop" in fault:
        graph.graph.node[0].op_type = "Loop"
    else:
        del graph.graph.output[1]
    manifest, arrays = parser_of(model).contents()
    altered = Contents(manifest, {**arrays, name: deflated(graph.SerializeToString())})
    with pytest.raises(beamparse.ModelError, match=fault):
        Model(opened(altered, "model", {})).parse(["A", "story"])


def test_a_bare_space_piece_is_passed_over_and_other_scripts_can_be_dropped():
    import tokenizers

    vocabulary = ["<unk>", "\u2581", ",", ".", "\u2581a", "\u2581\u044f", "\u2581\u03b1"]
    tokeniser = tokenizers.Tokenizer(
        tokenizers.models.Unigram([(it, -1.0) for it in vocabulary], 0)
    )
    tokeniser.pre_tokenizer = tokenizers.pre_tokenizers.Metaspace()
    encoder = {"tokeniser": tokeniser.to_str(), "window": 20}
    spec = NetworkSpec(
        is_pretrained=True, encoder=encoder, traits=(), labels=(), tags=(), reads_last_piece=True
    )
    assert input_for(spec)(list(map(Word, ",.a")))["pieces"].tolist() == [[2, 3, 4]]
    assert sorted(pieces_in_scripts(spec, "\u0434\u0430")) == [0, 1, 2, 3, 4, 5]


def test_an_encoder_without_a_limit_on_its_length(tiny_encoder, tmp_path):
    import transformers

    shutil.copytree(tiny_encoder, tmp_path, dirs_exist_ok=True)
    settings = transformers.XLNetConfig(vocab_size=999, d_model=16, n_layer=1, n_head=2, d_inner=16)
    transformers.XLNetModel(settings).save_pretrained(tmp_path)
    model = beamparse.train(SAMPLE_DEV, encoder=str(tmp_path), encoder_epochs=1, **QUICK)
    assert is_tree(model.parse(["A", "story", "appeared"] * 200).dependencies.heads)


def test_the_scorer_contract_holds(model, dev):
    for sentence, batched in zip(dev, model.parse_all(dev, threads=2), strict=True):
        parses = model.nbest(sentence, 3)
        assert parses[0].sentence == batched.sentence
        assert batched.sentence.words == sentence.words
        for parse in parses:
            assert model.score(sentence, parse.dependencies) == pytest.approx(parse.score)


@pytest.mark.parametrize("length", [1, 2, 300])
@pytest.mark.filterwarnings("ignore:.*FEATS")
def test_sentences_of_any_length_and_unknown_pieces(model, length):
    assert is_tree(model.parse((["\u200b", "story", "x" * 999] * 100)[:length]).dependencies.heads)


def test_the_bilstm_resumes_to_the_same_model(tmp_path):
    class Killer(Monitor):
        def epoch_finished(self, report):
            raise KeyboardInterrupt

    def train(name, monitor):
        settings = {"epochs": 1, "encoder_epochs": 2, "pipeline": "parser"}
        return Job(SAMPLE_DEV, tmp_path / name, preset="neural", settings=settings).run(monitor)

    with pytest.raises(KeyboardInterrupt):
        train("broken", Killer())
    assert [path.name for path in tmp_path.iterdir()] == ["broken.checkpoint.encoder"]
    train("broken", Monitor())
    train("whole", Monitor())
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {(tmp_path / "whole").read_bytes()}


def test_it_serves_constituents_too():
    sentence = from_brackets("(ROOT (S (NP (DT The) (NN dog)) (VP (VBD sat))))")
    model = beamparse.train([sentence] * 3, config="neural", encoder_epochs=2)
    assert model.parse(["The", "dog", "sat"]).constituents == sentence.constituents


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"device": "toaster"}, "cannot use the device"),
        ({"encoder": str(SAMPLE_DEV.parent)}, "cannot load this encoder"),
        ({"config": "ltg"}, "only the beam and plcfrs"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ConfigError, match=message):
        beamparse.train(SAMPLE_DEV, **{"encoder": "bilstm"} | settings)


def test_without_the_extras_all_else_works_and_the_extra_is_named(tmp_path):
    script = """
import sys
sys.modules.update(dict.fromkeys("torch onnx transformers spacy dask distributed aiohttp".split()))
from beamparse.cli import main
train = ["train", sys.argv[1], "-o", "model", "--epochs", "1"]
parse = ["parse", "model", sys.argv[1], "-o", "output"]
text, serve = ["parse", "en-accurate", "text", "-o", "parsed"], ["serve", "en"]
neural, dask = [*train, "--config", "accurate"], [*parse, "--scheduler", "local"]
for command in train, parse, neural, dask, text, serve:
    try:
        main(command)
    except SystemExit as stop:
        print(stop.code)
"""
    (tmp_path / "text").write_text("Dogs bark.")
    result = run_python("-c", script, SAMPLE_TRAIN, cwd=tmp_path, text=True)
    assert result.stdout.split() == ["0", "0", "1", "1", "0", "1"]
    assert "`serve` extra" in result.stderr
    assert "`neural` extra" in result.stderr
    assert "`dask` extra" in result.stderr


def test_without_onnx_runtime_only_an_encoder_is_refused():
    script = """
import sys
sys.modules.update(dict.fromkeys(["onnxruntime", "google.protobuf"]))
import beamparse
print(beamparse.load("en").parse("We left.").dependencies.heads)
try:
    beamparse.load("en-accurate")
except beamparse.BeamparseError as error:
    print(error)
"""
    printed = run_python("-c", script, text=True).stdout
    assert printed.startswith("(2, 0, 2)\nthis model's encoder needs onnxruntime")


def test_an_encoder_leaves_no_file_and_tries_no_network(tmp_path):
    isolated = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("this system gives no network namespace")
    script = """
import beamparse
beamparse.load("en-accurate").parse("We left.")
names, counts = (line.split() for line in open("/proc/net/snmp") if line.startswith("Ip:"))
print(sum(int(count) for name, count in zip(names, counts) if name.startswith("Out")))
"""
    # ONNX Runtime keeps quiet by itself where a variable says that tests are running.
    command = [*isolated, sys.executable, "-c", script]
    assert subprocess.check_output(command, env={"HOME": str(tmp_path)}) == b"0\n"
    assert list(tmp_path.iterdir()) == []


def runner_of(network):
    from beamparse.neural.network.analyser import TorchRunner

    weights = {name: each.numpy() for name, each in network.state_dict().items()}
    return TorchRunner(network.spec, weights, "cpu")


def scores_of(network, spec, words):
    [outputs] = runner_of(network)([input_for(spec)(words)])
    return outputs


@pytest.mark.parametrize(
    "name", ["en-accurate", *(V2 / f"neural-{it}.model" for it in ("bilstm", "pretrained"))]
)
def test_a_saved_network_is_read_back_and_keeps_its_scores_among_new_labels(name, dev):
    from beamparse.neural.network.recovery import EarlierNetwork, grown, recovered

    scorer, words = parser_of(beamparse.load(name)).stages["network"].scorer, untagged(dev[0].words)
    network = recovered(EarlierNetwork(scorer.spec, scorer.runner, "", True, "", False), words)
    [saved_outputs], spec, in_floats = scorer([words]), scorer.spec, copy.copy(scorer)
    # Torch also gives the outputs that the model does not ask for.
    in_floats.runner = lambda feeds: [
        {key: each[key] for key in saved_outputs} for each in runner_of(network)(feeds)
    ]
    [read_back], found = in_floats([words]), scores_of(network, spec, words)
    for key in "arcs", "tags":
        expected = saved_outputs[key].reshape(len(words), -1).max(1)
        tolerance = 0.1 if name == "en-accurate" else 1e-3
        assert read_back[key].reshape(len(words), -1).max(1) == pytest.approx(
            expected, abs=tolerance
        )
    more = spec.model_copy(
        update={"labels": ("new", *spec.labels), "traits": ("new", *spec.traits)}
    )
    widened = scores_of(grown(network, more), more, words)
    assert widened["tags"] == pytest.approx(found["tags"], abs=1e-4)
    assert (widened["arcs"][:, 0, 1:].argmax(1) == found["arcs"][:, 0].argmax(1)).all()


@pytest.mark.parametrize("kind", ["bilstm", "pretrained"])
@pytest.mark.filterwarnings("ignore::beamparse.BeamparseWarning")
def test_an_encoder_of_the_first_format_goes_on(kind, dev):
    model = beamparse.train(dev, initial=V1 / f"neural-{kind}.model", epochs=1, encoder_epochs=1)
    assert "network" in model.info()["pipeline"]["stages"]
    assert is_tree(model.parse(["A", "story"]).dependencies.heads)


def test_an_encoder_goes_on_to_phrases_and_keeps_the_tokeniser(model):
    trees = [from_brackets("(ROOT (S (NP (DT The) (NN story)) (VP (VBD appeared)) (. .)))")] * 4
    phrases = beamparse.train(trees, initial=model, epochs=2, encoder_epochs=20)
    [parse] = phrases.parse_text("The story appeared.")
    assert parse.constituents.brackets() == trees[0].constituents.brackets()
    assert phrases.info()["pipeline"]["stages"][:2] == ["tokeniser", "network"]
    with pytest.raises(ConfigError, match="has the encoder"):
        beamparse.train(trees, initial=model, encoder="bilstm")


@pytest.mark.filterwarnings("ignore:the encoder adds nothing")
@pytest.mark.slow
def test_one_network_tells_treebanks_apart(tiny_encoder, dev, tmp_path):
    shouted = [
        replace(each, words=tuple(it._replace(xpos=it.xpos.lower()) for it in each.words))
        for each in relabelled(dev, str.upper)
    ]
    treebanks = {"plain": dev, "shouted": shouted}
    settings = {"encoder": str(tiny_encoder), "encoder_epochs": 80, "learning_rate": 0.005}
    beamparse.train(treebanks, tmp_path / "model", dev=treebanks, jackknife=1, **QUICK, **settings)
    for name, gold in treebanks.items():
        loaded = beamparse.load(tmp_path / "model", treebank=name)
        assert loaded.info()["pipeline"]["training"]["network"]["dev_las"] > 80
        assert scores_from_words(loaded, gold)["xpos"] > 95


@pytest.mark.slow
def test_an_encoder_resumes_inside_an_epoch_but_not_with_other_paragraphs(tmp_path, monkeypatch):
    class Killer(Monitor):
        steps = 0

        def advanced(self, words):
            self.steps += 1
            if self.steps == 3:
                raise KeyboardInterrupt

        def resumed(self, epoch, sentences):
            resumptions.append((epoch, bool(sentences)))

    def train(name, text, monitor):
        settings = {"epochs": 1, "encoder_epochs": 2, "pipeline": "tokeniser,parser"}
        path = saved(tmp_path, text * 5)
        Job(path, tmp_path / name, preset="neural", settings=settings).run(monitor)
        return (tmp_path / name).read_bytes()

    monkeypatch.setattr(Checkpoint, "seconds_apart", 0)
    text, resumptions, killer = SAMPLE_DEV.read_text(), [], Killer()
    with pytest.raises(KeyboardInterrupt):
        train("broken", text, killer)
    shutil.copy(tmp_path / "broken.checkpoint.encoder", tmp_path / "other.checkpoint.encoder")
    assert train("broken", text, killer) == train("whole", text, Monitor())
    assert resumptions == [(1, True)]
    with pytest.warns(beamparse.BeamparseWarning, match="starts afresh"):
        train("other", text.replace("# sent_id", "# newpar\n# sent_id", 3), Monitor())


def test_the_confidences_of_the_shipped_encoder_mean_what_they_say(cli, real_trees, tmp_path):
    gold = real_trees("en_gum-dev.conllu")[:1000:5]
    beamparse.write(bare(gold), tmp_path / "words.conllu")
    output = cli("parse", "en-accurate", tmp_path / "words.conllu", "--confidence").out
    confidences, right = confidences_and_truth(gold, saved(tmp_path, output))
    assert roc_auc_score(right, confidences) > 0.83
    assert np.mean(confidences) == pytest.approx(np.mean(right), abs=0.03)


@given(st.text("abc\u00e9", min_size=1, max_size=12), st.randoms())
def test_our_unigram_model_cuts_as_the_librarys(text, rng):
    import tokenizers

    from beamparse.neural.unigram import Unigram

    pieces = {"".join(rng.choices("abc", k=rng.randint(1, 4))) for _ in range(15)}
    vocabulary = [("?", 0.0), *((piece, -rng.randint(1, 9) / 2) for piece in sorted(pieces))]
    theirs = tokenizers.models.Unigram(vocabulary, 0).tokenize(text)
    assert Unigram({"vocab": vocabulary, "unk_id": 0}).split(text) == [it.id for it in theirs]


def test_product_quantisation_keeps_rows_close_and_can_drop_some():
    import torch

    from beamparse.neural.network.embeddings import ProductEmbedding

    weights, every = torch.randn(2000, 8, generator=torch.manual_seed(1)), torch.arange(2000)[None]
    table = ProductEmbedding.of(weights)
    before = table(every)[0]
    assert torch.cosine_similarity(before, weights).mean() > 0.95
    table.keep(range(10))
    assert torch.equal(table(every)[0, :10], before[:10])
    assert not table.codes[10:].any()


def test_an_export_keeps_in_floats_what_eight_bits_would_distort():
    import onnx

    from beamparse.neural.network.quantisation import quantised

    rng = np.random.default_rng(1)
    weights = onnx.numpy_helper.from_array(rng.normal(size=(400, 400)).astype("f"), "weights")
    given, found = (onnx.helper.make_tensor_value_info(it, 1, [None, 400]) for it in "xy")
    product = onnx.helper.make_node("MatMul", ["x", "weights"], ["y"])
    graph = onnx.helper.make_graph([product], "g", [given], [found], [weights])
    opset = [onnx.helper.make_opsetid("", 17)]
    floats = onnx.helper.make_model(graph, opset_imports=opset, ir_version=8).SerializeToString()
    usual = rng.normal(size=(50, 400)).astype("f")
    assert len(quantised(floats, [{"x": usual}], "y")) < len(floats) / 3
    kept = quantised(floats, [{"x": np.vstack([usual, 1000 * usual[:1]])}], "y")
    assert [node.op_type for node in onnx.load_from_string(kept).graph.node] == ["MatMul"]


@pytest.mark.parametrize("lacking", ["tokeniser", "weights"])
def test_an_encoder_that_would_start_from_noise_is_refused(tiny_encoder, tmp_path, lacking):
    import safetensors.numpy

    folder = shutil.copytree(tiny_encoder, tmp_path / "encoder")
    if lacking == "weights":
        weights = safetensors.numpy.load_file(file := folder / "model.safetensors")
        renamed = {f"other.{name}": each for name, each in weights.items()}
        safetensors.numpy.save_file(renamed, file, {"format": "pt"})
    for path in folder.glob("*token*") if lacking == "tokeniser" else ():
        path.unlink()
    with pytest.raises(ConfigError, match=r"weights are missing|no tokeniser|cannot load"):
        beamparse.train(SAMPLE_DEV, **QUICK, encoder=str(folder))


def test_two_bit_embeddings_and_several_languages_go_on_learning(tiny_encoder, dev):
    def ideographs(sentence):
        forms = ("".join(chr(0x4E00 + ord(it)) for it in word.form) for word in sentence.words)
        words = [word._replace(form=form) for word, form in zip(sentence.words, forms, strict=True)]
        return Sentence(words, sentence.dependencies)

    treebanks = {"en": dev, "zh": list(map(ideographs, dev))}
    settings = {"encoder": str(tiny_encoder), "encoder_epochs": 3, "embedding_bits": 2}
    model = beamparse.train(treebanks, languages="en,zh", **QUICK, **settings)
    encoders = [parser_of(model).named(name).stages["network"] for name in treebanks]
    assert [each.scorer.finds_word_ends for each in encoders] == [False, True]
    assert len(encoders[1].scorer.word_end_odds(list("\u4e61\u4e62\u3002" * 3))) == 9
    again = beamparse.train(dev, initial=model, epochs=3, encoder_epochs=2)
    assert parser_of(again).stages["network"].scorer.spec.encoder["has_product_embeddings"]
    assert scores_from_words(again, dev)["las"] > 70
