"""The study `risk_ratios`: its tables, its views and its part of the report."""
