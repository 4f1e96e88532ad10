"""The study `sensitivity`: its tables, its views and its part of the report."""
