"""The default solver: quasi-Newton ascent in the users' subspace, batched over links and starts."""
