"""Finding, loading and training a model, and running its stages and parser over many sentences."""
