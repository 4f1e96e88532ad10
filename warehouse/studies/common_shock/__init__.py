"""The study `common_shock`: its tables, its views and its part of the report."""
