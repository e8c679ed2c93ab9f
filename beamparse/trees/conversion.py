"""Dependencies to constituents and back, so that any sentence with a tree has both views."""

from dataclasses import replace

from beamparse.trees.constituency import (
    NO_FUNCTION,
    ROOT_LABEL,
    ConstituencyTree,
    Node,
    freeze,
    thaw,
)
from beamparse.trees.dependency import ROOT, ROOT_RELATION, DependencyTree
from beamparse.trees.heads import (
    HEAD_FUNCTION,
    HeadRules,
    head_children,
    head_words,
    is_projected_from_dependencies,
)
from beamparse.trees.sentence import Sentence, full_dependencies, source_of
from beamparse.trees.transforms import reattach_punctuation, resolve_crossing_branches
from beamparse.trees.words import single_tags


def to_constituents(tree: DependencyTree) -> ConstituencyTree:
    """Project a phrase from each word, named after its relation. Crossing arcs become gaps."""
    phrases = [Node(ROOT_LABEL)]
    for word, label in enumerate(tree.labels):
        phrases.append(Node(label, [Node("", function=HEAD_FUNCTION, word=word)]))
    for word, head in enumerate(tree.heads, 1):
        phrases[head].children.append(phrases[word])
    return freeze(phrases[ROOT])


def to_dependencies(sentence: Sentence, rules: HeadRules | None = None) -> DependencyTree:
    """Find heads. A word's label is its highest phrase's function, or else its category."""
    root = nodes_of(sentence)
    is_projected = is_projected_from_dependencies(root)
    reattach_punctuation(root, [word.form for word in sentence.words])
    heads = head_children(root, rules)
    head_word = {node: word.word or 0 for node, word in head_words(heads).items()}
    arcs = {head_word[root]: (ROOT, ROOT_RELATION)}
    for phrase, head in heads.items():
        for child in phrase.children:
            if is_projected and phrase is root:
                arcs[head_word[child]] = ROOT, child.label
            elif child is not head:
                has_function = child.function != NO_FUNCTION and not is_projected
                arcs[head_word[child]] = (
                    head_word[head] + 1,
                    child.function if has_function else child.label,
                )
    return DependencyTree(*zip(*(arcs[word] for word in range(len(sentence))), strict=True))


def constituency_view(sentence: Sentence) -> ConstituencyTree:
    return sentence.constituents or to_constituents(full_dependencies(sentence))


def dependency_view(sentence: Sentence, rules: HeadRules | None = None) -> DependencyTree:
    """Return the sentence's own arcs, which may be partial, or else those of its phrases."""
    if sentence.dependencies is None and sentence.constituents:
        return to_dependencies(sentence, rules)
    return sentence.dependencies or full_dependencies(sentence)


def with_dependencies(sentence: Sentence, rules: HeadRules | None = None) -> Sentence:
    if sentence.dependencies or not sentence.constituents:
        return sentence
    return replace(sentence, dependencies=to_dependencies(sentence, rules))


def with_both_views(sentence: Sentence) -> Sentence:
    return replace(with_dependencies(sentence), constituents=constituency_view(sentence))


def nodes_of(sentence: Sentence) -> Node:
    return thaw(
        constituency_view(sentence), source_of(sentence).tree_tags or single_tags(sentence.words)
    )


def reshaped(sentence: Sentence, *, resolve: bool, rules: HeadRules | None = None) -> Sentence:
    """Attach the punctuation inside the tree, and with `resolve` undo crossing branches."""
    root = nodes_of(sentence)
    reattach_punctuation(root, [word.form for word in sentence.words])
    if resolve:
        resolve_crossing_branches(root, rules)
    arcs = sentence.dependencies if source_of(sentence).has_two_parses else None
    return replace(sentence, dependencies=arcs, constituents=freeze(root))
