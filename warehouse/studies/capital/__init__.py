"""The study `capital`: its tables, its views and its part of the report."""
