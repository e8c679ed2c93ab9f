"""Pictures of trees: in the terminal, as SVG, and in HTML pages."""
