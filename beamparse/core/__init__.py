"""The interfaces of parsers and stages, and the parts that all of them use."""
