"""The asymptotic variances that `fartail.variances` makes public."""
