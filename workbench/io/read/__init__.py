"""Cycler files into recordings: `formats` parses a file, and the stages of `pipeline.py` interpret its table."""
