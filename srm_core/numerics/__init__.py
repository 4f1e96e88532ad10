"""Numerical tools that know nothing of finance: compilation, optimisation, special functions."""
