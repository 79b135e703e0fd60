"""Algorithms that users bring: classes of their own, and those of other libraries."""
