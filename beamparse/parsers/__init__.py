"""The back-ends, one for each paper, and what the three grammars share."""
