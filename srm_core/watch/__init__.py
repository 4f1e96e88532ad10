"""The study `watch`: who needs a look, and how well such a list has done."""
