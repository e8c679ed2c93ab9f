"""Probabilistic linear context-free rewriting systems (Kallmeyer & Maier 2013)."""
