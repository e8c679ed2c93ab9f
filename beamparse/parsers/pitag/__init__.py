"""Incremental parsing with a probabilistic ITAG (Kato, Matsubara & Inagaki 2004)."""
