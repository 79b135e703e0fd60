"""The journal of a run: how it is framed, written and read."""
