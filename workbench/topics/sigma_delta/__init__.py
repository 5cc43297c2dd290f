"""Choosing an estimator's factors, and taking it to a microcontroller."""
