"""The study `watch`: its tables, its sentences and its part of the report."""
