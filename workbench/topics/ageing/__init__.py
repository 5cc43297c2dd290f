"""The table of cycles."""
