"""The pipeline from data to results."""
