"""Links, channel models, precoders, and the solvers that find them."""
