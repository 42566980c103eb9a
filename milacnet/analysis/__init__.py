"""From a network to rates, power budgets and yield."""
