"""State of charge, by our estimators and by plug-ins."""
