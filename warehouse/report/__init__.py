"""The report: one HTML file, made from the published warehouse alone. `writing` makes it."""
