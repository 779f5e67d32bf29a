"""Getting a SparkSession, and borrowing its settings."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path

from pyspark.errors import PySparkRuntimeError
from pyspark.sql import SparkSession

from chasepipe.engines.spark.failures import is_verbose, reporting
from chasepipe.errors import ChasepipeError, InputError

# For a session that we start ourselves, on this machine.
LOCAL = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.sql.catalogImplementation": "in-memory",
}
# About pandas 3, which no fact passes through.
PANDAS_WARNING = "PySpark does not yet fully support pandas"
QUIET = {"spark.log.level": "OFF", "spark.executorEnv.PYTHONWARNINGS": f"ignore:{PANDAS_WARNING}"}
_JAVA_FIX = "install it (apt-get install openjdk-17-jre-headless), or use --engine polars."


@reporting()
def start_session() -> tuple[SparkSession, bool]:
    """The session, and whether it is ours to stop."""
    if not is_verbose():
        warnings.filterwarnings("ignore", PANDAS_WARNING)
    if active := SparkSession.getActiveSession():
        return active, False
    remote, submitted = "SPARK_REMOTE" in os.environ, "PYSPARK_GATEWAY_PORT" in os.environ
    settings = {} if remote or is_verbose() else dict(QUIET)
    if not (remote or submitted):
        settings |= {**LOCAL, "spark.driver.memory": _driver_memory(), "spark.app.name": "chasepipe"}
        _start_java(settings)
    try:
        spark = SparkSession.builder.config(map={**settings}).getOrCreate()
    except ImportError as error:
        fix = "pip install 'pyspark[connect]', or unset SPARK_REMOTE."
        raise InputError(f"Spark Connect lacks a package: {error}", fix) from None
    atexit.register(spark.stop)  # the next call in this process reuses it
    if remote or submitted:
        _send_package(spark)
    return spark, True


def _start_java(settings: Mapping[str, str]) -> None:
    """Before the session does, since the banner comes before any setting could turn it off."""
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        raise ChasepipeError(
            f"the Spark engine needs Java 17 or later, and none was found\n  Fix: {_JAVA_FIX}"
        )
    from pyspark import SparkConf, SparkContext
    from pyspark.java_gateway import launch_gateway

    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    if is_verbose() or SparkContext._gateway:
        return
    with tempfile.TemporaryFile() as log:
        try:
            gateway = launch_gateway(SparkConf().setAll([*settings.items()]), {"stdout": log, "stderr": log})  # type: ignore[no-untyped-call]
        except PySparkRuntimeError:
            log.seek(0)
            said = "".join(f"\n  {line}" for line in log.read().decode(errors="replace").splitlines()[-4:])
            fix = f"Spark needs Java 17 or later: check JAVA_HOME, {_JAVA_FIX}"
            raise ChasepipeError(f"Java did not start:{said}\n  Fix: {fix}") from None
    SparkContext._ensure_initialized(gateway=gateway)


def _send_package(spark: SparkSession) -> None:
    """So that the executors run the driver's code, whatever they have installed."""
    package = Path(__file__).parents[2]
    if not package.is_dir():  # it came in --py-files, which they get too
        return
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)  # an executor that starts late asks then
    path = Path(folder, "chasepipe-driver.zip")
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        for file in sorted(package.rglob("*.py")):
            archive.write(file, file.relative_to(package.parent))
    spark.addArtifacts(str(path), pyfile=True)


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
        self._original.clear()
