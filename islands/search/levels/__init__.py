"""What a cheaper level of fidelity says of the truth, and what to do about it."""
