"""What happened, set against any model's forecasts: means over tail days, and backtests."""
