"""Extra turns for the theses' islands when they run together: their own moves, from the leaders.

By itself each method spreads its work over a population of its own, which lags behind the run's
front. These arms choose a move's start, its partners and its time. The operators are the method's.
"""
