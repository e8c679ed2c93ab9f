"""Presets and feature templates, installed as `beamparse.configs`."""
