"""The study `dynamic`: its tables, its views and its part of the report."""
