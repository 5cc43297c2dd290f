"""Keeps the app scripts of the first release working. New ones import `workbench.app.shell`."""
