"""Hashed linear models: templates, features, weights and their learner."""
