"""What the three back-ends that derive constituents from a grammar share."""
