"""Finding, opening and decoding files, local or remote."""
