"""Evaluations as jobs in a batch queue, which go on without the driver."""
