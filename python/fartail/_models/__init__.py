"""Tail index estimators, and the models of the tail that they fit."""
