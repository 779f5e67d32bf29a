#!/bin/sh
# master [OPTION]...         a standalone Spark master
# worker MASTER [OPTION]...  one of its workers
# submit ARGUMENT...         jobs/submit.py
# airflow ARGUMENT...        Airflow, from its own environment
# anything else              chasepipe
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
# Before the PATH changes: Airflow's Python has no Spark.
PYSPARK_PYTHON=${PYSPARK_PYTHON:-$(command -v python3)}
export PYSPARK_PYTHON

role=${1:---help}
[ $# -eq 0 ] || shift
case $role in
master)
    # The REST port would take jobs from anyone, and nothing here uses it.
    export SPARK_MASTER_OPTS="-Dspark.master.rest.enabled=false ${SPARK_MASTER_OPTS:-}"
    exec spark-class org.apache.spark.deploy.master.Master "$@"
    ;;
worker)
    # Spark's default is inside its installation, which only root may write to.
    export SPARK_WORKER_DIR="${SPARK_WORKER_DIR:-${TMPDIR:-/tmp}/spark-worker}"
    exec spark-class org.apache.spark.deploy.worker.Worker "$@"
    ;;
submit)
    exec python3 "$root/jobs/submit.py" "$@"
    ;;
airflow)
    export PATH="${CHASEPIPE_AIRFLOW_VENV:?names the environment of Airflow}/bin:$PATH"
    export AIRFLOW__CORE__DAGS_FOLDER="${AIRFLOW__CORE__DAGS_FOLDER:-$root/airflow_dags}"
    export AIRFLOW__CORE__LOAD_EXAMPLES=false
    exec airflow "$@"
    ;;
*)
    exec chasepipe "$role" "$@"
    ;;
esac
