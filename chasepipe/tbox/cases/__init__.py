"""What reasoning by cases needs of a TBox. `chasepipe.chase.cases` does the reasoning."""
