"""Step 2 of the method: the variants, and each one's parameters on each day."""
