"""The study `validation`: its tables, its views and its part of the report."""
