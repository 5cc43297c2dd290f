"""State of health, from the shape of a charge."""
