"""What runs a search: islands, the coordinator that feeds the workers, and the backends."""
