"""Alter English training data, so that it shows what the treebanks lack.

Usage: python tools/english.py questions|clauses|parentheses TREEBANK OUTPUT

`questions` turns short statements into questions with a stranded preposition. `clauses` puts each
intransitive verb into a sentence with only a subject. `parentheses` copies MASC's trees, and gives
most of the parentheticals that have lost their brackets new ones.
"""

import random
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace

import beamparse
from beamparse import DependencyTree, Sentence, Word
from beamparse.trees.constituency import Node, freeze, word_sets
from beamparse.trees.conversion import nodes_of
from beamparse.trees.sentence import source_of
from beamparse.trees.spans import blocks_of
from beamparse.trees.text import SentenceText, SurfaceToken
from beamparse.trees.words import EMPTY, is_punctuation

LONGEST_STATEMENT = 14
DO = {"VBD": "did", "VBZ": "does", "VBP": "do"}
STRANDED = {"about", "at", "for", "from", "in", "into", "of", "on", "to", "with"}
CLITICS = {"ca", "ll", "re", "ve", "wo"}
SHARE_RESTORED = 0.7
COMPLEMENTS = {"obj", "iobj", "ccomp", "xcomp", "aux:pass", "compound:prt"}
THE = Word("The", "the", "DET", "DT", "Definite=Def|PronType=Art")
STOP = Word(".", ".", "PUNCT", ".")
PLURAL_VERB = "Mood=Ind|Number=Plur|Person=3|Tense=Pres|VerbForm=Fin"


def question(sentence: Sentence, rng: random.Random) -> Sentence | None:
    """Ask for an oblique after the main verb: `We sat on a wall.` gives `Which wall did we ...`."""
    assert sentence.dependencies
    words = dict(enumerate(sentence.words, 1))
    heads = dict(enumerate(sentence.dependencies.heads, 1))
    labels = dict(enumerate(sentence.dependencies.labels, 1))

    def below(head: int, *relations: str) -> list[int]:
        return [it for it in words if heads[it] == head and labels[it] in relations]

    def subtree(top: int) -> set[int]:
        return {top}.union(*(subtree(it) for it in words if heads[it] == top))

    verb, stop = below(0, "root")[0], len(words)
    subjects = below(verb, "nsubj", "nsubj:pass")
    asked = [
        (noun, case)
        for noun in below(verb, "obl")
        for case in below(noun, "case")
        if verb < case == min(subtree(noun)) and words[case].form in STRANDED
        if len(below(noun, "case")) == 1 and words[noun].upos in ("NOUN", "PROPN", "PRON")
    ]
    is_plain = all(it.form.isalpha() for it in sentence.words[:-1]) and words[stop].form == "."
    if not (is_plain and asked and subjects and 1 in subtree(subjects[0])):
        return None
    if words[verb].upos != "VERB" or below(verb, "conj", "parataxis") or heads[stop] != verb:
        return None
    noun, case = rng.choice(asked)
    kept = [it for it in words if it == case or it not in subtree(noun)]
    if auxiliaries := below(verb, "aux", "aux:pass"):
        kept.remove(auxiliary := auxiliaries[0])
    elif words[verb].xpos in DO:
        auxiliary, old = stop + 1, words[verb]
        words[auxiliary] = Word(DO[old.xpos], "do", "AUX", old.xpos, old.feats)
        words[verb] = Word(old.lemma, old.lemma, "VERB", "VB", "VerbForm=Inf")
        heads[auxiliary], labels[auxiliary] = verb, "aux"
    else:
        return None
    if len(words[auxiliary].form) == 1 or words[auxiliary].form in CLITICS:
        return None
    opening = [noun]
    if words[noun].upos == "NOUN" and rng.random() < 0.5:
        form, opening = rng.choice(["Which", "What"]), [stop + 2, noun]
        words[stop + 2] = Word(form, form.lower(), "DET", "WDT", "PronType=Int")
        heads[stop + 2], labels[stop + 2] = noun, "det"
    else:
        form = "Who" if words[noun].upos == "PRON" and words[noun].lemma != "it" else "What"
        words[noun] = Word(form, form.lower(), "PRON", "WP", "PronType=Int")
    if words[1].lemma.islower():
        words[1] = words[1]._replace(form=words[1].form.lower())
    words[stop] = words[stop]._replace(form="?", lemma="?")
    order = [*opening, auxiliary, *kept]
    places = {0: 0} | {word: place for place, word in enumerate(order, 1)}
    tree = DependencyTree(
        tuple(places[heads[it]] for it in order), tuple(labels[it] for it in order)
    )
    return Sentence(tuple(words[it] for it in order), tree)


def questions(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    rng = random.Random(1)
    return filter(None, (question(it, rng) for it in sentences if len(it) <= LONGEST_STATEMENT))


def clauses(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Nearly all of a treebank's shortest sentences are noun phrases, and none is `Prices rise.`"""
    subjects: dict[str, list[Word]] = {"NN": [], "NNS": []}
    intransitive, singular_of = dict[str, None](), dict[str, Word]()
    for sentence in sentences:
        assert sentence.dependencies
        heads, labels = sentence.dependencies.heads, sentence.dependencies.labels
        complete = {head for head, it in zip(heads, labels, strict=True) if it in COMPLEMENTS}
        for place, (word, label) in enumerate(zip(sentence.words, labels, strict=True), 1):
            if not (word.form.isalpha() and word.form.islower()) or "Typo" in word.feats:
                continue
            if label == "nsubj" and word.upos == "NOUN" and word.xpos in subjects:
                subjects[word.xpos].append(word)
            if word.upos == "VERB" and word.xpos == "VBZ":
                singular_of[word.lemma] = word
            is_active = word.xpos != "VBN" and word.lemma != "be"
            if word.upos == "VERB" and is_active and place not in complete:
                intransitive[word.lemma] = None
    rng = random.Random(1)
    for lemma in intransitive:
        noun = rng.choice(subjects["NNS"])
        verb = Word(lemma, lemma, "VERB", "VBP", PLURAL_VERB)
        words = noun._replace(form=noun.form.capitalize()), verb, STOP
        yield stopped(words, (2, 0, 2))
        if lemma in singular_of:
            yield stopped((THE, rng.choice(subjects["NN"]), singular_of[lemma], STOP), (2, 3, 0, 3))


def stopped(words: tuple[Word, ...], heads: tuple[int, ...]) -> Sentence:
    """Make the sentence of a subject, its verb and a stop, which clings to the verb."""
    labels = ("det", "nsubj", "root", "punct")[-len(words) :]
    spaces = (" ", " ", "", " ")[-len(words) :]
    tokens = (
        SurfaceToken(it.form, (it.form,), space) for it, space in zip(words, spaces, strict=True)
    )
    text = SentenceText(" ".join(it.form for it in words[:-1]) + ".", tuple(tokens), True)
    sentence = Sentence(words, DependencyTree(heads, labels))
    return replace(sentence, _source=source_of(sentence)._replace(format="text", text=text))


def with_parentheses(sentence: Sentence, rng: random.Random) -> Sentence:
    """A parenthetical has lost its brackets if no punctuation stands at either of its edges."""
    root, words = nodes_of(sentence), sentence.words
    sets = word_sets(root)
    # Each leaf gets a place to be sorted by, and a bracket's lies beside that of its word.
    leaves = {it: ((it.word, 0), words[it.word]) for it in sets if it.word is not None}
    for phrase in (it for it in sets if it.label == "PRN"):
        [(start, end)] = blocks_of(sets[phrase])
        is_marked = any(is_punctuation(it.form) for it in words[max(start - 1, 0) : start + 1])
        is_marked |= is_punctuation(words[end - 1].form)
        if start and not is_marked and rng.random() < SHARE_RESTORED:
            for place, form, tag in (
                ((start, start - end), "(", "-LRB-"),
                ((end - 1, end - start), ")", "-RRB-"),
            ):
                phrase.children.append(Node(tag))
                leaves[phrase.children[-1]] = place, Word(form, EMPTY, EMPTY, tag)
    order = sorted(leaves, key=lambda leaf: leaves[leaf][0])
    for number, leaf in enumerate(order):
        leaf.word = number
    source = source_of(sentence)._replace(is_penn=True)
    return replace(
        sentence,
        words=tuple(leaves[it][1] for it in order),
        constituents=freeze(root),
        _source=source,
    )


def parentheses(sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    rng = random.Random(1)
    return (with_parentheses(each, rng) for each in sentences)


if __name__ == "__main__":
    kind, treebank, output = sys.argv[1:]
    alter = {"questions": questions, "clauses": clauses, "parentheses": parentheses}[kind]
    beamparse.write(alter(beamparse.read(treebank)), output)
