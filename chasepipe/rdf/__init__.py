"""RDF documents as triples."""
