"""The study `watch`: who needs a look this morning, and how well that list has done."""
