"""Fitting a board's model to its measurements at a few settings."""
