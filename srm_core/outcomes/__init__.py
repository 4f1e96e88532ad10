"""What happened, set against forecasts: tail days and backtests."""
