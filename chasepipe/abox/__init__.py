"""ABox readers: files and tables into frames of facts."""
