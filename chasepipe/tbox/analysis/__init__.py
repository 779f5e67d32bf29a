"""What can be said about rules without data: dependencies, classes, termination."""
