"""From candidates and a model to predictions, shortlists and cells."""
