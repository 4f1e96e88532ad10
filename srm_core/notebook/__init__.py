"""The method on DataFrames: labelled data in, and a project's tables out."""
