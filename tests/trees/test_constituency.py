import pytest
from hypothesis import given

import beamparse
from beamparse import ConfigError, ConstituencyTree, DependencyTree, InputError, Sentence
from beamparse.core.config import read_head_rules
from beamparse.trees.constituency import is_discontinuous
from beamparse.trees.conversion import reshaped, to_constituents, to_dependencies
from beamparse.trees.dependency import non_projective_arcs
from beamparse.trees.heads import HeadRules
from tests.support import TREEBANKS, from_brackets, saved, sentence_for, to_brackets, trees

FIGURE_22 = (
    "(ROOT (S (VP (VP (PROAV 0=Darüber) (VVPP 2=nachgedacht)) (VAINF 3=werden)) (VMFIN 1=muß)))"
)


def there_and_back(sentence):
    return to_dependencies(Sentence(sentence.words, None, to_constituents(sentence.dependencies)))


@given(trees())
def test_dependencies_to_constituents_and_back(tree):
    assert there_and_back(sentence_for(tree)) == tree
    assert is_discontinuous(to_constituents(tree)) == any(non_projective_arcs(tree))


@pytest.mark.parametrize("treebank", TREEBANKS)
def test_every_real_tree_survives_the_round_trip(real_trees, treebank):
    for split in "train", "dev":
        for sentence in real_trees(f"{treebank}-{split}.conllu"):
            assert there_and_back(sentence) == sentence.dependencies


@given(trees())
def test_the_round_trip_needs_no_edge_labels(tree):
    assert to_dependencies(from_brackets(to_brackets(sentence_for(tree)))) == tree


def test_a_deep_tree_hits_no_recursion_limit():
    chain = sentence_for(DependencyTree(range(1500), ["dep"] * 1500))
    assert to_dependencies(from_brackets(to_brackets(chain))) == chain.dependencies


@pytest.mark.parametrize(
    ("text", "heads", "labels"),
    [
        (
            "(ROOT (S (NP-SBJ (DT The) (NN dog)) (VP (VBD sat) (PP (IN on) (NP (PRP it)))) (. .)))",
            (2, 3, 0, 3, 4, 3),
            ("DT", "SBJ", "root", "PP", "NP", "."),
        ),
        ("(ROOT (S (NP (PRP I)) (VP (VBD ran)) (. .)))", (2, 0, 2), ("NP", "root", ".")),
        (FIGURE_22, (3, 0, 4, 2), ("PROAV", "root", "VP", "VP")),
        (
            "(ROOT (SMAIN (NP (lid de) (n kat)) (ww slaapt)) (let .))",
            (2, 3, 0, 3),
            ("lid", "NP", "root", "let"),
        ),
    ],
)
def test_the_head_rules_that_fit_are_chosen(text, heads, labels):
    assert to_dependencies(from_brackets(text)) == DependencyTree(heads, labels)


def test_an_edge_label_beats_the_rules():
    assert to_dependencies(from_brackets("(NP (DT-x a) (ADJP-HD (JJ b)) (NN c))")).heads == (
        2,
        0,
        2,
    )


def test_a_users_own_head_rules(tmp_path):
    path = saved(tmp_path, 'NP = ["right XX > DT"]', "heads.toml")
    rules = HeadRules(read_head_rules(str(path)))
    assert to_dependencies(from_brackets("(NP (DT a) (NN b))"), rules).heads == (0, 1)
    with pytest.raises(ConfigError, match=r"bad\.toml: the rule for NP must begin with left"):
        read_head_rules(str(saved(tmp_path, 'NP = ["up DT"]', "bad.toml")))


def test_punctuation_moves_in_and_pairs_stay_together():
    sentence = from_brackets(
        '(ROOT (S (N 0=a) (VP (V 2=b) (NP (N 4=c) (N 5=d)))) ($, 1=,) ($ 3=") ($ 6=") ($. 7=.))'
    )
    assert to_brackets(reshaped(sentence, resolve=False)) == (
        '(ROOT (S (N 0=a) ($, 1=,) (VP (V 2=b) (NP ($ 3=") (N 4=c) (N 5=d) ($ 6=")))) ($. 7=.))'
    )


def test_resolving_keeps_each_head_in_its_phrase():
    assert to_brackets(reshaped(from_brackets(FIGURE_22), resolve=True)) == (
        "(ROOT (S (PROAV 0=Darüber) (VMFIN 1=muß) (VP (VP (VVPP 2=nachgedacht)) (VAINF 3=werden))))"
    )


@given(trees())
def test_resolving_leaves_no_gap_and_every_phrase(tree):
    resolved = reshaped(sentence_for(tree), resolve=True).constituents
    assert not is_discontinuous(resolved)
    assert len(resolved.phrases) == len(tree) + 1
    assert any(non_projective_arcs(tree)) or resolved == to_constituents(tree)


def test_attached_punctuation_causes_no_gaps_in_a_real_treebank(shared):
    def gaps(tree, kept):
        ranks = (
            [kept.index(word) for word in words if word in kept] for _, words in tree.brackets()
        )
        return [sum(word + 1 not in words for word in words) for words in ranks]

    for sentence in beamparse.read(shared / "data" / "nl_alpino-dev.export.gz"):
        tree, everything = reshaped(sentence, resolve=False).constituents, range(len(sentence))
        loose = sentence.constituents.phrases[-1].children
        words = [word for word in everything if word not in loose]
        if all(sentence.words[word].xpos == "let" for word in loose if word in everything):
            assert gaps(tree, everything)[:-1] == gaps(tree, words)[:-1]


@pytest.mark.parametrize(
    "phrases", [[], [("S", [0, 0])], [("S", [0, 2])], [("A", []), ("S", [0, 1])]]
)
def test_what_is_no_tree_is_refused(phrases):
    with pytest.raises(InputError, match="exactly one later phrase"):
        ConstituencyTree(phrases)
