"""Rules into engine-neutral plans, grouped by shape."""
