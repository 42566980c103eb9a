"""Judging a measurement by whether all its parts can be within their tolerance."""
