"""Errors, input checks, units, limits, tables and progress."""
