"""Volatility and correlation models that several studies fit: GARCH and DCC."""
