"""The study `crash`: who would be short of how much in a crash, and how far to trust that."""
