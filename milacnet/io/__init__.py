"""Touchstone, SPICE, parts lists and channel files."""
