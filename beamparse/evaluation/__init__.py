"""Scoring trees against gold ones."""
