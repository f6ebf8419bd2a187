"""Paging through a stored recording: read once into a display copy, then served by the window."""
