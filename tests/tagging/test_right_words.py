"""Real lemmas and whole tokens from the shipped models. The expected values are model-labelled."""

import json
import re

import pytest

import beamparse
from beamparse import InputError, Sentence, Word
from beamparse.core.view import TextView
from beamparse.tagging import own_lemmas
from beamparse.tagging.edits import Edit, _scripts
from tests.support import saved, tabbed

HARD = {
    "They {} it yesterday.": """slung:sling wrung:wring forsook:forsake outgrew:outgrow smote:smite
        overheard:overhear rebuilt:rebuild withdrew:withdraw strove:strive undid:undo bred:breed
        mistook:mistake panicked:panic dyed:dye hoped:hope hopped:hop tied:tie re-wrote:re-write
        befell:befall spun:spin swore:swear tore:tear dwelt:dwell googled:google""",
    "We counted many {} there.": """cacti:cactus stimuli:stimulus vertices:vertex oases:oasis
        hypotheses:hypothesis phenomena:phenomenon geese:goose lice:louse wolves:wolf halves:half
        tomatoes:tomato cookies:cookie selfies:selfie campuses:campus circuses:circus aches:ache
        gases:gas firemen:fireman shoes:shoe neckties:necktie indices:index antennae:antenna""",
    "He suffers from {} now.": "mumps:mumps arthritis:arthritis scabies:scabies",
    "It is {} than that one.": "slimmer:slim paler:pale tidier:tidy madder:mad cruder:crude",
    "It is the {} one of all.": "flattest:flat ripest:ripe noisiest:noisy grimmest:grim",
}


def words(model, text):
    return [" ".join(token.form for token in each.tokens) for each in model.parse_text(text)]


def token(model, text, form):
    return next(each for each in model.parse(text).tokens if each.form == form)


def test_hard_forms_get_their_lemmas(shipped):
    cases = [(frame, *it.split(":")) for frame, pairs in HARD.items() for it in pairs.split()]
    parses = shipped.parse_all([frame.format(form).split() for frame, form, _ in cases])
    found = [{it.form: it.lemma for it in parse.tokens} for parse in parses]
    wrong = [
        (form, own[form])
        for (_, form, it), own in zip(cases, found, strict=True)
        if own[form] != it
    ]
    assert len(wrong) <= 0.05 * len(cases), wrong


@pytest.mark.parametrize(
    ("text", "form", "lemma"),
    [
        ("He's never been there.", "'s", "have"),
        ("It's taken three hours.", "'s", "have"),
        ("He's sleeping.", "'s", "be"),
        ("It's made of oak.", "'s", "be"),
        ("She's tall.", "'s", "be"),
        ("We'd seen it before.", "'d", "have"),
        ("We'd have seen it.", "'d", "would"),
        ("There's a cat that caught a bird.", "'s", "be"),
        ("It's managed by the town.", "'s", "be"),
        ("I'd come if I could.", "'d", "would"),
        ("Two rotaviruses spread.", "rotaviruses", "rotavirus"),
        ("They are vaping outside.", "vaping", "vape"),
        ("The lake is deeper here.", "deeper", "deep"),
        ("She drank a cola.", "cola", "cola"),
        ("Thou shalt not pass.", "shalt", "shall"),
        ("Andrea called.", "Andrea", "Andrea"),
        ("It holds 64gb of songs.", "64gb", "64gb"),
    ],
)
def test_lemmas_that_need_their_context_or_must_stay(shipped, text, form, lemma):
    assert token(shipped, text, form).lemma == lemma


def test_a_model_keeps_no_address_phone_number_or_lemma_of_a_broken_word(tmp_path):
    treebank = tabbed("""
        1 Write write VERB VB _ 0 root _ _
        2 Ann ann@lake.org PROPN NNP _ 1 obj _ _
        3 @lake.org _ X GW _ 2 goeswith _ _
        4 Bob.Hill@lake.org Bob.Hill@lake.org PROPN ADD _ 2 conj _ _
        5 555-0134-992 555-0134-992 NUM CD _ 2 conj _ _
        6 sun sunflower NOUN NN Typo=Yes 1 obl _ _
        7 flower _ X GW _ 6 goeswith _ _
    """)
    model = beamparse.train(saved(tmp_path, treebank * 8), tmp_path / "m", epochs=1)
    assert not re.search(rb"lake\.org|0134", (tmp_path / "m").read_bytes())
    assert token(model, "Write sun", "sun").lemma == "sun"


def test_own_lemmas_come_first_and_travel_with_the_model(tmp_path, cli):
    content = '\ufeffform\tupos\tlemma\r\n# mine\r\nducks\tNOUN\tcanard\r\n"geese"\toie\r\n\r\n'
    file, text = saved(tmp_path, content), "Ducks and geese swim, and he ducks."
    beamparse.load("en", lemmas=file).save(tmp_path / "m")
    printed = cli(
        "parse", "en", saved(tmp_path, text, "t"), "--set", f"lemmas={file}", "--to", "json"
    )
    file.unlink()
    expected = ["canard", "and", "oie", "swim", ",", "and", "he", "duck", "."]
    assert [it["lemma"] for it in json.loads(printed.out)["tokens"]] == expected
    model = beamparse.load(tmp_path / "m")
    assert [it.lemma for it in model.parse(text).tokens] == expected
    assert model.parse(Sentence([Word("geese", "mine")])).tokens[0].lemma == "mine"


@pytest.mark.parametrize(
    "line", ["geese goose", "geese\tNOUNS\tgoose", "geese\tNOUN\t", "a\tb\tc\td"]
)
def test_a_bad_line_of_own_lemmas_is_named(tmp_path, line):
    with pytest.raises(InputError, match="input:2: "):
        beamparse.load("en", lemmas=saved(tmp_path, f"mice\tmouse\n{line}\n"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("You couldn't've known.", "You could n't 've known ."),
        ("We moved to ec2 and i18n with h264.", "We moved to ec2 and i18n with h264 ."),
        ("It runs on Vue.js or ASP.NET today.", "It runs on Vue.js or ASP.NET today ."),
        ("It was sold.7 Nobody knew.", "It was sold . 7 | Nobody knew ."),
        ("It was sold,\u00b2 and lost.", "It was sold , \u00b2 and lost ."),
        ("It covers 9 km\u00b2 of land.", "It covers 9 km\u00b2 of land ."),
        ("The low was -40 there.", "The low was -40 there ."),
        ("Is it open?We think so.", "Is it open ? | We think so ."),
        ('"Who goes there?" Captain Reed called.', '" Who goes there ? " Captain Reed called .'),
        (
            '"Run!" she cried. "Why?" He sat down.',
            '" Run ! " she cried . | " Why ? " | He sat down .',
        ),
        ("\ufeffOwls hoot.\n\ufeffCats nap.", "Owls hoot . | Cats nap ."),
        ("Nice mug<br/>Too small though.<BR>", "Nice mug | Too small though ."),
        ("My Galaxy 22 Ultra broke.", "My Galaxy 22 Ultra broke ."),
        (
            "The bridge that was built in the war\n(see Reed 1999)\nstill stands.",
            "The bridge that was built in the war ( see Reed 1999 ) still stands .",
        ),
        (
            "The lamp, which was dim but warm\n- as lamps go - went out.",
            "The lamp , which was dim but warm - as lamps go - went out .",
        ),
        (
            "Bring these things with you\n- a lamp\n- a rope",
            "Bring these things with you | - a lamp | - a rope",
        ),
    ],
)
def test_tokens_and_sentences(shipped, text, expected):
    assert " | ".join(words(shipped, text)) == expected


def test_lines_stay_apart_when_they_are_read_first(english, tmp_path):
    read = beamparse.read(saved(tmp_path, "no\nit is broken\n"), "lines")
    assert [parse.text for parse in english.parse_all(read)] == ["no", "it is broken"]


def test_each_item_gives_a_parse_even_if_it_is_only_markup(english):
    assert len(list(english.parse_all(["Good.", "<br />", "Bad."]))) == 3


def test_penns_escapes_are_parsed_as_their_brackets(shipped):
    escaped, plain = (
        shipped.parse(["She", "won", left, "at", "last", right, "."])
        for left, right in [("-LRB-", "-RRB-"), "()"]
    )
    assert escaped.dependencies == plain.dependencies
    assert [(it.form, it.upos) for it in escaped.tokens][2] == ("-LRB-", "PUNCT")


@pytest.mark.parametrize(("plain", "unescapes"), [(0, False), (1, False), (30, True)])
def test_only_a_treebank_of_penns_quotes_keeps_those_apart(plain, unescapes):
    view = TextView.learn([beamparse.Sentence([Word('"')] * plain + [Word("''")])])
    assert view.of_word(Word("``")).form == ('"' if unescapes else "``")
    assert view.of_word(Word("-LRB-")).form == "("


def test_a_treebank_of_penns_brackets_keeps_their_lemmas():
    words = [Word("-LRB-", "-LRB-", "PUNCT"), Word("yes", "yes", "INTJ")]
    treebank = [beamparse.Sentence(words, beamparse.DependencyTree((2, 0), ("punct", "root")))]
    parse = beamparse.train(treebank * 3, epochs=1).parse(["-LRB-", "yes"])
    assert parse.tokens[0].lemma == "-LRB-"


def test_clitics_before_a_word_share_one_script():
    stems = ["bayit", "sefer", "yeled", "derex", "melex"]
    scripts = _scripts({Word(f"wh{stem}"): f"w h {stem}" for stem in stems})
    assert {*scripts.values()} == {Edit("keep", "wh", "w h ", "", "")}


@pytest.mark.parametrize(
    ("text", "preposition", "head"),
    [
        ("Who did he lend the bike to?", "to", "Who"),
        ("Which box did she hide it in today?", "in", "box"),
    ],
)
def test_a_stranded_preposition_belongs_to_the_questions_word(shipped, text, preposition, head):
    found = token(shipped, text, preposition)
    assert (found.parent.form, found.deprel, found.parent.deprel) == (head, "case", "obl")
    assert (found.upos, found.xpos) == ("ADP", "IN")


@pytest.mark.parametrize("number", ["-7", "\u22123.5", "+40"])
def test_a_number_with_a_sign_is_a_number(shipped, number):
    found = token(shipped, f"The reading went to {number} yesterday.", number)
    assert (found.upos, found.deprel) == ("NUM", "obl")


def test_a_text_in_another_language_gets_a_warning_and_foreign_names_do_not(english):
    with pytest.warns(beamparse.BeamparseWarning, match="not seem to be English.*multi"):
        words(english, "Le chat dort sur le canap\u00e9 pendant que nous pr\u00e9parons le repas.")
    assert words(
        english, "Jos\u00e9 Ortega y Gasset met Ludwig von Mises near the Rio de la Plata."
    )


def test_many_flags_are_each_a_token(english):
    flag = "\U0001f1eb\U0001f1ee"
    assert words(english, f"Go {flag * 3}") == [f"Go {flag} {flag} {flag}"]


def test_a_header_says_which_columns_of_a_list_of_lemmas_are_which(tmp_path):
    rows = '"Lemma"\t"note"\t"POS"\t"Word"\n"ox"\t"rare"\t"NOUN"\t"oxen"\n"go"\t""\t""\t"wended"\n'
    found = own_lemmas.read_file(str(saved(tmp_path, rows)))
    assert list(found) == ["oxen\tNOUN\tox", "wended\t_\tgo"]
