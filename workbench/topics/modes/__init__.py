"""Degradation modes."""
