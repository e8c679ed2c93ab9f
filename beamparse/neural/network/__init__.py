"""The encoder in torch: its layers, its training, and its export for ONNX Runtime."""
