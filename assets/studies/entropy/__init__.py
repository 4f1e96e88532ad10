"""The study `entropy`: bounds on MES over every model near a variant."""
