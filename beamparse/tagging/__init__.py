"""From text to tagged words: tokeniser, tagger and lemmatiser, on the hashed linear learner."""
