"""From tests to a cell model. `fit.py` is the way in."""
