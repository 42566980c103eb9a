"""The batched ascent that solvers and tuners share."""
