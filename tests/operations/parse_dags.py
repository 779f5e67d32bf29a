"""Run in the environment of Airflow: prints what parsing a DAG file finds and imports."""

import json
import runpy
import sys


def parsed(file):
    dags = [each for each in runpy.run_path(file).values() if type(each).__name__ == "DAG"]
    return {
        "tasks": {dag.dag_id: [each.task_id for each in dag.topological_sort()] for dag in dags},
        "engines": sorted({"polars", "pyspark"} & sys.modules.keys()),
    }


if __name__ == "__main__":
    print(json.dumps(parsed(sys.argv[1])))
