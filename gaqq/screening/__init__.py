"""From candidates to rows of predictions, shortlists and cells."""
