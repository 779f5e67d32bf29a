"""Results as files, text and DataFrames. See docs/export.md."""

FORMATS = ("table", "csv", "json", "parquet")
EXPORT_FORMATS = ("parquet", "csv", "nt", "ttl")
DEFAULT_BASE = "urn:chasepipe:name:"
