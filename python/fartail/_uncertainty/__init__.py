"""How sure an answer is: one object on each fit, which the laws built on it inherit."""
