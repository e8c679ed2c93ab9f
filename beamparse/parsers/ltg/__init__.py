"""Stochastic lexicalized tree grammars (Neumann 1998)."""
