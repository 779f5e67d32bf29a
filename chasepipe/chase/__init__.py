"""The semi-naive chase, written once against the engine protocol."""
