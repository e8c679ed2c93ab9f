"""The encoder: scores for arcs (Dozat & Manning 2017), spans, tags, lemmas and sentence ends.

ONNX Runtime runs a trained encoder. Only `network` imports torch, which training needs.
"""

import os

# Unless it finds this as it is imported, ONNX Runtime writes a device id and calls its maker.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
