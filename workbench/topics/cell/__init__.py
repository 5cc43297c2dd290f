"""The cell model: fitting it, running it and editing it."""
