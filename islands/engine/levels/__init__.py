"""Spending a budget on several levels of fidelity. See `ladder`."""
