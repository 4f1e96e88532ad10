"""Judging input data: flags on single values, and what is suspect about a delivery."""
