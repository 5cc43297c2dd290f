"""Tables that are not recordings: capacities, an OCV, a circuit and a load profile."""
