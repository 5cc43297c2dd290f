"""What the cell model gets wrong, learned from drive cycles."""
