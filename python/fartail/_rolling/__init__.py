"""Estimates on moving windows."""
