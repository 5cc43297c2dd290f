"""State of charge: the estimators' interface, their tuning and their scores."""
