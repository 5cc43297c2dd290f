"""Cycler files, data sets, and the workspace that holds them."""
