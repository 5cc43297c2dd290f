"""Run by `isolated.py`, each in a process of its own: a file on standard input, its content on standard output."""
