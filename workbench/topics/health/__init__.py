"""Ageing tests, the constant-voltage current, and state of health."""
