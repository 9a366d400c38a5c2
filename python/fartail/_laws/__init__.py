"""Laws of a loss: one interface, and kinds that build on each other."""
