"""Arrays in, arrays out: Cayley transforms, completion, residuals and reference impedances."""
