"""Incremental capacity by support vector regression."""
