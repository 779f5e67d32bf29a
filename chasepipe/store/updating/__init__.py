"""Maintaining a saturated store as its input changes."""
