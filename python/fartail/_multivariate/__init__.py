"""Quantiles and characteristic functions of several variables at once."""
