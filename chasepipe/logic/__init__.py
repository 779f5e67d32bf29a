"""Terms, atoms, rules and queries. No I/O and no engine."""
