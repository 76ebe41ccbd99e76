"""Slots: timed paths that trains book, follow, and keep in order after a malfunction."""
