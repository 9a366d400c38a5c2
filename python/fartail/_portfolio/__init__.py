"""A trading book: tomorrow's figure, and what each position adds to it."""
