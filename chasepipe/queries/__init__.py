"""Queries over a store: certain answers, SPARQL above them, and the output of results."""
