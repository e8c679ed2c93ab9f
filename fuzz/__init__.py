"""Fuzzing the readers and the model loader."""
