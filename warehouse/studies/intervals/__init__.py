"""The study `intervals`: its tables, its views and its part of the report."""
