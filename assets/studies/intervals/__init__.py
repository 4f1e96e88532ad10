"""The study `intervals`: bootstrap intervals for the estimates and their ranks."""
