"""Step 4 of the method: how far any set of models lies apart, in figures, ranks and buckets."""
