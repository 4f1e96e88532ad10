"""The study `exact`: its tables, its views and its part of the report."""
