"""Built-in test problems."""
