"""How sure an answer is: from the covariance or the draws of a curve, or by the bootstrap."""
