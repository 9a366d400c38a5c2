"""The papers' estimators and their variances, exactly as published."""
