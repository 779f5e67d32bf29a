"""Certain answers from a store."""
