"""Step 1 of the method: from prices to returns and a market index."""
