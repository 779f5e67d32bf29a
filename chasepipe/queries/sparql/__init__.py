"""SPARQL 1.1 queries as engine-neutral frames."""
