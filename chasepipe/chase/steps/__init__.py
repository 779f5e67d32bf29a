"""The steps of a round. Each is a `Step`, and keeps its own progress."""
