"""What a job says about its sources: where they are, how they are written, what they map to."""
