"""The study `exact`: the main job's variants without simulation noise."""
