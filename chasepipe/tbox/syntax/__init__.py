"""Rule and query text into logic, and back."""
