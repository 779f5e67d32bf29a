"""The data ranges of OWL 2: what they are, which constants they hold and how they overlap."""
