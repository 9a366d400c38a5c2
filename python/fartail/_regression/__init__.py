"""Tail regression: a law for each row of a table. docs/rating-factors.md has the model."""
