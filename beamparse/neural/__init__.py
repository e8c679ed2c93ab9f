"""The encoder: scores for arcs and labels (Dozat & Manning 2017), tags, lemmas and sentence ends.

ONNX Runtime runs a trained encoder. Only `network` imports torch, which training needs.
"""
