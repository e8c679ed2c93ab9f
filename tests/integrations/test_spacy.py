def test_the_spacy_component():
    import spacy

    nlp = spacy.blank("en")
    nlp.add_pipe("beamparse")
    doc = nlp(" She read  the books. Dogs bark.")
    assert [token.head.i for token in doc] == [1, 2, 2, 2, 5, 2, 2, 8, 8, 8]
    assert [token.dep_ for token in doc[1:6]] == ["nsubj", "ROOT", "dep", "det", "obj"]
    assert (doc[5].lemma_, doc[5].pos_, str(doc[5].morph)) == ("book", "NOUN", "Number=Plur")
    assert [each.text for each in doc.sents][1] == "Dogs bark."
    given = spacy.tokens.Doc(nlp.vocab, ["Go", "home"], sent_starts=[True, True], pos=["X", "X"])
    assert [(token.dep_, token.pos_) for token in nlp(given)] == [("ROOT", "X")] * 2
    assert (len(nlp("")), len(nlp(" "))) == (0, 1)
