"""Which files a run reads, and what their paths say."""
