"""The beam transition parser with a completion model (Bohnet & Kuhn 2012)."""
