"""From the rows of a table to facts, with a mapping or without one."""
