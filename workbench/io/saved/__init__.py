"""Saved models and studies. docs/saved-files.md describes the formats."""
