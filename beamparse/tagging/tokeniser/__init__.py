"""Tokens and sentences from running text, as the treebank's own text and spacing teach.

A chain model says of the end of each segment whether a token or a sentence ends there. Rules
narrow its choices where a treebank shows too little: addresses, abbreviations and line breaks.
"""
