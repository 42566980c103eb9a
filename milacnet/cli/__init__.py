"""Arguments in, text out, and no other logic."""
