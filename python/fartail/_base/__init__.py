"""What every layer shares: numbers, levels, issues, labels and results."""
