"""Study: which model to believe, by a referee, two reactive models and tests on outcomes."""
