"""The study `quantile_covar`: its tables, its views and its part of the report."""
