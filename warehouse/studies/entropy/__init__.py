"""The study `entropy`: its tables, its views and its part of the report."""
