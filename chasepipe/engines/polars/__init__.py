"""The embedded engine: Polars, in memory, with no JVM."""
