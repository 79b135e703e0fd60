"""Getting designs evaluated: the budget, the duplicate filter, the coordinator and the backends."""
