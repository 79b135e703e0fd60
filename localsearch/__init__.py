"""Local searches as ordinary functions, one method a module.

Each is called as `method(start, neighbours, evaluate, allowance, **options)`.
"""

from localsearch.evaluator import AllowanceSpent, Evaluator
from localsearch.points import Point, Points

__all__ = ["AllowanceSpent", "Evaluator", "Point", "Points"]
