"""The distributed engine. It uses only calls that also work over Spark Connect."""
