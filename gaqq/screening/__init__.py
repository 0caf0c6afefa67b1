"""From a table to a fitted screener, and from candidates to predictions."""
