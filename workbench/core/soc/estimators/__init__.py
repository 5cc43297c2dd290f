"""The estimators. A new one is a file in this folder and a line in `../methods.py`."""
