"""What people read about a store: the difference between two versions, and the HTML report."""
