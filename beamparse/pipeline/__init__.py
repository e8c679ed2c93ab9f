"""A parser with the stages before it: tokeniser, tagger, lemmatiser and neural scorer."""
