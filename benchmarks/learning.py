"""Small treebanks: going on from a model, several treebanks, confidences, and the review.

DATA holds en_gum, en_ewt and hu_szeged, and the folder `languages`. LAS is from gold tokens
without tags.
"""

import argparse
import random
import re
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from measure import print_header, print_row
from sklearn.metrics import roc_auc_score

import beamparse
from beamparse import DependencyTree, Model, Sentence
from beamparse.core.scorer import parser_of
from beamparse.pipeline.review import likely_slips
from beamparse.trees.batch import Batch
from beamparse.trees.conversion import dependency_view
from beamparse.trees.dependency import find_fault, non_projective_arcs
from beamparse.trees.sentence import source_of

Sentences = Sequence[Sentence]

# The English models have learned from none of these.
GENRES = (
    "conversation",
    "essay",
    "fiction",
    "letter",
    "podcast",
    "speech",
    "textbook",
    "vlog",
    "whow",
)
CONTENT = "NOUN", "PROPN", "VERB", "ADJ"
RELATIVES = {
    "af_afribooms": "nl_alpino",
    "be_hse": "ru_gsd",
    "da_ddt": "no_bokmaal",
    "fo_farpahc": "is_gc",
    "gl_pud": "pt_petrogold",
    "sk_snk": "cs_pud",
    "sr_set": "hr_set",
}


def read(name: str) -> list[Sentence]:
    return list(beamparse.read(arguments.data / f"{name}.conllu.gz"))


def las(model: Model, gold: Sentences) -> float:
    bare = ([word.form for word in each.words] for each in gold)
    return float(beamparse.evaluate(gold, model.parse_all(bare))["las"])


def documents_of(sentences: Sentences, genre: str) -> list[list[Sentence]]:
    found = defaultdict(list)
    for each in sentences:
        if name := re.search(rf"sent_id = GUM_{genre}_(\w+)", " ".join(source_of(each).lines)):
            found[name[1]].append(each)
    return list(found.values())


def initial() -> None:
    """A genre is scored on its dev documents, and on 450 sentences of others that did not teach."""
    train, dev, ewt = read("en_gum-train"), read("en_gum-dev"), read("en_ewt-dev")[::2]
    start = beamparse.load(arguments.model)
    before, rows = las(start, ewt), []
    print_header(["genre", "before", "gain from 10", "from 300", "on EWT", "seconds"])
    for genre in arguments.genres:
        documents, own = documents_of(train, genre), list[Sentence]()
        while documents and len(own) < 300:
            own += documents.pop(0)
        unseen = [it for each in documents_of(dev, genre) for it in each]
        unseen += [it for each in documents for it in each][:450]
        few, started = beamparse.train(own[:10], initial=start), time.perf_counter()
        model = beamparse.train(own[:300], initial=start)
        seconds, base = time.perf_counter() - started, las(start, unseen)
        gains = las(few, unseen) - base, las(model, unseen) - base, las(model, ewt) - before
        rows.append([base, *gains, seconds])
        print_row([genre, *rows[-1]])
    print_row(["mean", *map(fmean, zip(*rows, strict=True))])


def with_function_heads(sentence: Sentence) -> Sentence:
    """Make copulas, auxiliaries, adpositions and markers the heads of their phrases."""
    tree = dependency_view(sentence)
    heads, labels = list(tree.heads), list(tree.labels)
    for relation in "cop", "aux", "case", "mark":
        for word, (head, label) in enumerate(zip(tree.heads, tree.labels, strict=True), 1):
            if head and label.partition(":")[0] == relation and heads[word - 1] == head:
                while labels[head - 1] == "comp":
                    head = heads[head - 1]
                heads[word - 1], labels[word - 1] = heads[head - 1], labels[head - 1]
                heads[head - 1], labels[head - 1] = word, "comp"
    return replace(sentence, dependencies=DependencyTree(tuple(heads), tuple(labels)))


def clash() -> None:
    train, dev = (
        {"ud": it, "flipped": list(map(with_function_heads, it))}
        for it in map(read, arguments.clash)
    )
    print_header(["convention", "its own model", "one model of both"])
    with TemporaryDirectory() as folder:
        beamparse.train(train, Path(folder, "both"))
        for name, gold in dev.items():
            both = beamparse.load(Path(folder, "both"), treebank=name)
            print_row([name, las(beamparse.train(train[name]), gold), las(both, gold)])


def related() -> None:
    """The small treebank is scored on its dev set, and on its last 200 training sentences."""
    print_header(["100 sentences of", "beside", "alone", "concatenated", "told apart"])
    rows = []
    for small, large in RELATIVES.items():
        own, other = read(f"languages/{small}-train"), read(f"languages/{large}-train")
        unseen = read(f"languages/{small}-dev") + own[-200:]
        ways = own[:100], own[:100] + other, {"own": own[:100], "other": other}
        rows.append([las(beamparse.train(each), unseen) for each in ways])
        print_row([small, large, *rows[-1]])
    print_row(["mean", "", *map(fmean, zip(*rows, strict=True))])


def confidence() -> None:
    print_header(["model", "AUC", "mean confidence", "share right"])
    for name, treebank in [("", "hu_szeged"), ("", "en_ewt"), ("en-accurate", "en_gum")]:
        model = beamparse.load(name) if name else beamparse.train(read(f"{treebank}-train")[:100])
        gold = read(f"{treebank}-dev")[:500]
        bare = Batch.of(
            [Sentence(tuple(beamparse.Word(it.form) for it in each.words)) for each in gold]
        )
        sure, right = list[float](), list[bool]()
        for sentence, parse in zip(gold, parser_of(model).confident_parses(bare), strict=True):
            ours, theirs = parse.dependencies, dependency_view(sentence)
            arcs = (zip(it.heads, it.labels, strict=True) for it in (ours, theirs))
            right += [one == other for one, other in zip(*arcs, strict=True)]
            sure += parse.confidences or ()
        title = f"{name or '100 sentences'}, {treebank}"
        print_row([title, float(roc_auc_score(right, sure)), fmean(sure), fmean(right)])


def with_slip(sentence: Sentence, word: int, labels: Sequence[str], rng: random.Random) -> Sentence:
    """Give a word one of `labels`, or move it to a sibling or its grandparent if that is sound."""
    tree = dependency_view(sentence)
    heads, own = list(tree.heads), list(tree.labels)
    if rng.random() < 0.5:
        own[word] = rng.choice(labels)
    else:
        siblings = [
            n + 1
            for n, it in enumerate(sentence.words)
            if heads[n] == heads[word] and it.upos in CONTENT
        ]
        heads[word] = rng.choice([heads[heads[word] - 1], *siblings]) or heads[word]
    new = DependencyTree(tuple(heads), tuple(own))
    if find_fault(new) or sum(non_projective_arcs(new)) > sum(non_projective_arcs(tree)):
        return sentence
    return replace(sentence, dependencies=new)


def review() -> None:
    """A planted label is one that other words of the same tag and direction have."""
    print_header(["sentences", "planted", "of the first 20", "of the first 100", "seconds"])
    for size in 100, None:
        sentences, rng, usual = read("hu_szeged-train")[:size], random.Random(3), defaultdict(list)
        kinds = {}
        for number, each in enumerate(sentences):
            tree = dependency_view(each)
            for word, head in enumerate(tree.heads):
                if head and each.words[word].upos != "PUNCT":
                    kinds[number, word] = each.words[word].upos, head > word
                    usual[kinds[number, word]].append(tree.labels[word])
        planted, wanted = set[tuple[int, int]](), sum(map(len, sentences)) // 50
        for number, word in rng.sample(list(kinds), len(kinds)):
            changed = with_slip(sentences[number], word, usual[kinds[number, word]], rng)
            if changed != sentences[number] and len(planted) < wanted:
                sentences[number] = changed
                planted.add((number + 1, word + 1))
        started = time.perf_counter()
        hits = [slip[:2] in planted for slip in likely_slips(sentences, 1, lambda _: None)]
        seconds = round(time.perf_counter() - started)
        print_row([len(sentences), len(planted), sum(hits[:20]), sum(hits[:100]), seconds])


if __name__ == "__main__":
    parts = {each.__name__: each for each in (initial, clash, related, confidence, review)}
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("data", type=Path, metavar="DATA")
    command.add_argument("parts", nargs="+", choices=parts)
    command.add_argument("--model", default="en", help="the one to go on from")
    command.add_argument("--genres", nargs="+", default=GENRES)
    command.add_argument("--clash", nargs=2, default=["en_ewt-train", "en_ewt-dev"])
    arguments = command.parse_args()
    for part in arguments.parts:
        parts[part]()
        print()
