"""The study `challengers`: its tables, its views and its part of the report."""
