"""The steps from a file's own table to ours. Each takes the `Draft` and adds to it, in the order of `pipeline.py`."""
