"""Draws the charts of the report and of the notebook: lists in, Plotly's figure format out.

The report imports this package, so it imports nothing else of `srm_core`.
"""
