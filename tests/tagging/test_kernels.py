"""The loops over segments and endings, against slow and obvious ones."""

import gc
import re
import string
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamparse import Word
from beamparse.tagging.affixes import LONGEST_ENDING, SHORTEST_STEM, Guesser, Rules, context
from beamparse.tagging.edits import Edit
from beamparse.tagging.languages import language_with, rules_of
from beamparse.tagging.tokeniser.cutting import ascii_ends, joined, segments_of
from beamparse.tagging.tokeniser.segments import Chunk, Segment
from beamparse.tagging.tokeniser.splitting import _Spaced
from beamparse.trees.records import records

forms = st.text("abA\u00e9", min_size=1, max_size=5)


@given(st.text(string.ascii_letters[::9] + "019._-'"))
def test_a_segment_is_a_run_of_letters_or_of_digits_or_one_other_character(text):
    expected = re.findall("[a-zA-Z]+|[0-9]+|.", text)
    segments = segments_of(Segment, text, ascii_ends(text), {"a": "name"})
    assert [each.form for each in segments] == expected
    for place, (form, space, size, usual) in enumerate(segments, 1):
        assert space == (" " if place == len(expected) else "")
        assert (size, usual) == (str(min(len(form), 5)), "name" if form in ("a", "A") else "")


@given(st.lists(st.text("a1.", min_size=1, max_size=4), min_size=1, max_size=5), st.randoms())
def test_segments_are_joined_up_to_each_end_of_a_token(texts, rng):
    text = "".join(f"{each}  " for each in texts)
    starts = [found.start() for found in re.finditer(r"\S+", text)]
    chunks = [Chunk((), (), tuple(ascii_ends(each))) for each in texts]
    ends = [start + end for start, chunk in zip(starts, chunks, strict=True) for end in chunk.ends]
    labels = [*(rng.randrange(3) for _ in ends[1:]), 2]
    spaced = _Spaced(texts, chunks, starts, ["  "] * len(texts))
    tokens, homographs = joined(text, 7, spaced, labels, lambda raw: (raw, (raw,), (), raw == "a"))
    assert [it.end - 7 for it in tokens] == [
        end for end, it in zip(ends, labels, strict=True) if it
    ]
    assert all(it.form == text[it.start - 7 : it.end - 7] == it.form.strip() for it in tokens)
    assert "".join(it.form + it.space_after for it in tokens) == text
    assert homographs == [place for place, it in enumerate(tokens) if it.form == "a"]


@settings(max_examples=300)
@given(st.lists(st.tuples(forms, forms, st.booleans()), max_size=12), forms, st.booleans())
def test_the_index_of_rules_finds_those_that_trying_each_would(pairs, form, has_contexts):
    edits, rare = [Edit()], {}
    for source, target, is_rare in pairs:
        edit = Edit.between(source, target)
        if is_rare and any(edit[1:]):
            rare[len(edits)] = [context(len(edit.old_start), len(edit.old_end), source.lower())]
        edits.append(edit)
    expected = {}
    for number, edit in enumerate(edits):
        own = context(len(edit.old_start), len(edit.old_end), form.lower())
        if (not has_contexts or own in rare.get(number, [own])) and edit.apply(form):
            expected[number] = edit.apply(form)
    assert Rules(edits, rare if has_contexts else None).fitting(form) == expected


stems, affixes, tags = st.text("ab", max_size=4), st.text("ab", max_size=2), st.sampled_from("NV")
ending_rules = st.tuples(affixes, tags, st.integers(0, 3), st.integers(1, 9))


@settings(max_examples=300)
@given(
    st.dictionaries(stems, st.sampled_from(["N", "V", "N V"]), min_size=8),
    st.dictionaries(affixes, st.lists(ending_rules, max_size=5), min_size=3),
    stems,
)
def test_the_guesser_counts_each_rule_that_leads_to_a_known_lemma(lemmas, endings, form):
    counts, main_tags = Counter(), set()
    for ending, rules in endings.items():
        stem = form.removesuffix(ending)
        if form.endswith(ending) and len(stem) >= SHORTEST_STEM and len(ending) <= LONGEST_ENDING:
            for lemma_ending, main, number, count in rules:
                if main in lemmas.get(stem + lemma_ending, ""):
                    counts[str(number)] += count
                    main_tags.add(main)
    first, second, found = Guesser(lemmas, endings).guess(form)
    assert [counts[first], counts[second]] == [*sorted(counts.values(), reverse=True), 0, 0][:2]
    assert found.split() == sorted(main_tags)


def test_records_are_the_named_tuples_of_some_columns():
    columns = ["Dogs", "bark"], ["dog", "bark"], "NV", "__", "__"
    words = records(Word, *columns)
    assert words == list(map(Word, *columns))
    assert set(words) == set(map(Word, *columns))
    assert (words[1].upos, gc.is_tracked(words[1])) == ("V", False)
    with pytest.raises(ValueError, match="shorter"):
        records(Word, ["Dogs", "bark"], ["dog"])
    with pytest.raises(TypeError):
        records(list, ["Dogs"])


def test_only_a_treebank_in_english_gets_the_english_rules():
    english = rules_of(language_with(Counter(["the", "end", "of", "the", "story"])))
    assert "Mrs.+" in english.abbreviations.split()
    assert not rules_of(language_with(Counter({"der": 50, "die": 49, "the": 1}))).abbreviations
    assert english.always_capitalised == ["I"]
