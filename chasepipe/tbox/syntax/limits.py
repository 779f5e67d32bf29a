"""The largest rule or query that is read. Larger ones are refused before any work is done on them."""

MAX_ATOMS = 1000  # in one rule or query, comparisons included; a statement of facts may be longer
MAX_ARITY = 256
MAX_NESTING = 64  # of brackets, operators and function calls in one expression
