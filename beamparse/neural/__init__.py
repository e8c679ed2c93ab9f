"""The encoder: biaffine scores for arcs and labels (Dozat & Manning 2017), and tags.

No other package imports torch, and this one does so only when a model has an encoder.
"""
