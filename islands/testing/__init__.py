"""For your own tests: whether an algorithm keeps the contract of an island."""

from islands.testing.check import check_algorithm

__all__ = ["check_algorithm"]
