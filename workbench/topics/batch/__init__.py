"""Many cells into one table."""
