"""Getting a SparkSession, and borrowing its settings."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
from collections.abc import Mapping

from pyspark.sql import SparkSession

from chasepipe.errors import ChasepipeError

# For a session that we start ourselves, on this machine.
LOCAL = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.sql.catalogImplementation": "in-memory",
}


def start_session() -> tuple[SparkSession, bool]:
    """The session, and whether it is ours to stop."""
    if active := SparkSession.getActiveSession():
        return active, False
    builder = SparkSession.builder.appName("chasepipe")
    if not ("PYSPARK_GATEWAY_PORT" in os.environ or "SPARK_REMOTE" in os.environ):
        if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
            raise ChasepipeError(
                "the Spark engine needs Java 17 or later, and none was found\n"
                "  Fix: install it (apt-get install openjdk-17-jre-headless), or use --engine polars."
            )
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        builder = builder.config(map={**LOCAL, "spark.driver.memory": _driver_memory()})
    if not os.environ.get("CHASEPIPE_SPARK_LOG"):
        builder = builder.config("spark.log.level", "OFF")
    spark = builder.getOrCreate()
    atexit.register(spark.stop)  # the next call in this process reuses it
    return spark, True


def _driver_memory() -> str:
    """In local mode the driver is also the executor, and Spark's default of 1 GB starves it."""
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 0
    return os.environ.get("SPARK_DRIVER_MEMORY") or f"{max(1024, machine // 3 >> 20)}m"


class Settings:
    """Changes to a session's SQL settings that can all be undone."""

    def __init__(self, spark: SparkSession) -> None:
        self._conf = spark.conf
        self._original: dict[str, str | None] = {}
        self._current: dict[str, str] = {}

    def original(self, name: str) -> str | None:
        """None unless someone set it."""
        if name not in self._original:
            self._original[name] = self._conf.get(name, None)
        return self._original[name]

    def apply(self, settings: Mapping[str, str]) -> None:
        for name, value in settings.items():
            if self._current.get(name) != value:
                self.original(name)
                self._conf.set(name, value)
                self._current[name] = value

    def restore(self) -> None:
        for name in self._current:
            if (value := self._original[name]) is None:
                self._conf.unset(name)
            else:
                self._conf.set(name, value)
        self._current.clear()
