"""What adapts Dagster: its instance and storage, and keeping them true to the warehouse."""
