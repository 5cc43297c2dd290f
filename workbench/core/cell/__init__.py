"""The equivalent-circuit model of a cell."""
