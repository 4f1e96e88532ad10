"""The study `crash`: its tables, its views and its part of the report."""
