"""OWL documents into axioms, and axioms into rules."""
