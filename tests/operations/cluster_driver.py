"""`chasepipe run` for spark-submit, with real shuffles, a lost executor and a count of the driver's rows.

Arguments: the process id of a worker that the test started, and then those of `run`.
"""

import logging
import os
import signal
import subprocess
import sys
import threading

from pyspark.sql import SparkSession
from pyspark.sql.classic.dataframe import DataFrame

from chasepipe.cli import main
from chasepipe.engines.spark import runner

rows = []


def count_rows(owner, name, measure):
    original = getattr(owner, name)

    def counting(self, *arguments, **options):
        result = original(self, *arguments, **options)
        rows.append(measure(result, *arguments))
        return result

    setattr(owner, name, counting)


def kill_executor():
    children = subprocess.check_output(["ps", "-o", "pid=,comm=", "--ppid", sys.argv[1]], text=True)
    (executor,) = (int(line.split()[0]) for line in children.splitlines() if line.endswith(" java"))
    os.kill(executor, signal.SIGKILL)
    print("killed an executor", flush=True)


def kill_in_a_stage():
    tracker = SparkSession.builder.getOrCreate().sparkContext.statusTracker()
    while not any(
        (stage := tracker.getStageInfo(each)) and stage.numActiveTasks > 1
        for each in tracker.getActiveStageIds()
    ):
        threading.Event().wait(0.01)
    kill_executor()


class AfterFirstRound(logging.Handler):
    killer = threading.Thread(target=kill_in_a_stage, daemon=True)

    def emit(self, record):
        if hasattr(record, "round") and not self.killer.ident:
            self.killer.start()


if __name__ == "__main__":
    runner.ONE_TASK_ROWS = 0
    for method in ("collect", "toArrow", "toPandas"):
        count_rows(DataFrame, method, lambda result, *_: len(result))
    count_rows(SparkSession, "createDataFrame", lambda _, data, *__: len(data))
    del DataFrame.toLocalIterator
    logging.getLogger("chasepipe").addHandler(AfterFirstRound())
    status = main(["run", *sys.argv[2:]])
    print(f"rows through the driver: {sum(rows)}")
    sys.exit(status)
