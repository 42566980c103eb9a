"""From a network to verdicts, power budgets and yield."""
