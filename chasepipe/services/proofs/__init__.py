"""Why a fact holds or does not, what a contradiction comes from, and how to end it.

A run records no provenance. A proof is found afterwards, by a goal-directed chase on the driver
that reads from the store only the input facts that it asks for.
"""
