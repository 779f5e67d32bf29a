# A Spark master, two workers and Airflow on one machine, for trying things out:
#   docker compose -f docker/compose.yaml up --build
# Airflow is then at http://localhost:8080, and prints its password on the first start.
# Spark has no authentication here, so only the web pages are published, and only to this machine.

x-spark: &spark
  build:
    context: ..
    dockerfile: docker/Dockerfile
    target: chasepipe
  # The driver and all executors must see the store at the same path.
  volumes:
    - data:/data

services:
  spark-master:
    <<: *spark
    command: [master, --host, spark-master]
    ports:
      - 127.0.0.1:8081:8080

  spark-worker:
    <<: *spark
    command: [worker, --cores, "2", --memory, 2g, "spark://spark-master:7077"]
    depends_on: [spark-master]
    deploy:
      replicas: 2

  airflow:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: airflow
    environment:
      CHASEPIPE_JOBS: /jobs
      AIRFLOW_CONN_SPARK_DEFAULT: '{"conn_type": "spark", "host": "spark://spark-master", "port": 7077}'
    depends_on: [spark-worker]
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - data:/data
      - airflow:/home/chasepipe/airflow
      - ./jobs:/jobs:ro

volumes:
  data:
  airflow:
