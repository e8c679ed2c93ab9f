"""A treebank made of samples of all others, which serves the languages that have none."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from beamparse.core.language_names import language_of
from beamparse.trees.dependency import DependencyTree, relation_of
from beamparse.trees.sentence import Sentence, thinned
from beamparse.trees.words import Word


def pooled(treebanks: Mapping[str, Sequence[Sentence]], words_each: int) -> list[Sentence]:
    """Take about so many words of each language, with only what all languages have in common."""
    by_language = defaultdict[str, list[Sentence]](list)
    for name, sentences in treebanks.items():
        by_language[language_of(name)] += sentences
    return [_universal(each) for own in by_language.values() for each in thinned(own, words_each)]


def _universal(sentence: Sentence) -> Sentence:
    """Keep UPOS and relations. Features, subtypes and lemmas could only be guessed."""
    words = tuple(Word(word.form, upos=word.upos) for word in sentence.words)
    if tree := sentence.dependencies:
        tree = DependencyTree(tree.heads, tuple(relation_of(it) for it in tree.labels))
    return replace(sentence, words=words, dependencies=tree)
