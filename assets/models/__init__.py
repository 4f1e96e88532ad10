"""Running the models that are classes, and reading any model's forecasts."""
