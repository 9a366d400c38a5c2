"""The fitted law: the sample below the threshold, and the curve above it."""
