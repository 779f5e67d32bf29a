"""Materialize ontologies and existential rules over Parquet, on Spark or Polars."""
