from __future__ import annotations

from collections.abc import Sequence

from chasepipe.engines.protocol import Engine
from chasepipe.engines.spark.readers import SparkReaders
from chasepipe.engines.spark.runner import SparkRunner
from chasepipe.engines.spark.tables import SparkTables
from chasepipe.engines.spark.terms import SparkTerms
from chasepipe.engines.spark.writers import SparkWriters


class SparkEngine(SparkRunner, Engine):
    def readers(self) -> SparkReaders:
        return SparkReaders(self)

    def writers(self) -> SparkWriters:
        return SparkWriters(self)

    def new_terms(self) -> SparkTerms:
        return SparkTerms(self)

    def new_tables(self, arities: Sequence[int]) -> SparkTables:
        return SparkTables(self, arities)
