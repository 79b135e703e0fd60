"""Extra turns for the theses' islands when they run together: their own moves, from the leaders.

By itself each method spreads its work over a population of its own, which lags behind the run's
front. These arms choose only where and when a move is made. The move itself is the method's.
"""
