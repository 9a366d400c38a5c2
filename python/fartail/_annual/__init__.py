"""A year of claims: its total, its largest claim, and the price of a treaty."""
