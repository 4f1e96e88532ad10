"""The study `networks`: its tables, its views and its part of the report."""
