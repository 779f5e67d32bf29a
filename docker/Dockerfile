# From the top of the checkout:
#   docker build -f docker/Dockerfile --target chasepipe -t chasepipe .
FROM python:3.11-slim-bookworm AS chasepipe

# Debian drops old versions from its archive, so pinning them would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openjdk-17-jre-headless procps tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home chasepipe \
    && install --directory --owner chasepipe /data /home/chasepipe/airflow

WORKDIR /opt/chasepipe
COPY pyproject.toml README.md ./
COPY chasepipe chasepipe
# The versions are bounded in pyproject.toml.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir '.[spark]' && rm -rf build ./*.egg-info
COPY jobs jobs
COPY conf conf
COPY examples examples
COPY docker/entrypoint.sh docker/

USER 10001
WORKDIR /data
ENTRYPOINT ["tini", "--", "/opt/chasepipe/docker/entrypoint.sh"]

# Airflow's Spark provider brings pyspark-client, which cannot share an environment with pyspark.
FROM chasepipe AS airflow

USER 0
ENV CHASEPIPE_AIRFLOW_VENV=/opt/chasepipe/.venv-airflow \
    AIRFLOW_HOME=/home/chasepipe/airflow
RUN python3 -m venv "$CHASEPIPE_AIRFLOW_VENV" \
    && "$CHASEPIPE_AIRFLOW_VENV/bin/pip" install --no-cache-dir '/opt/chasepipe[airflow]'
COPY airflow_dags /opt/chasepipe/airflow_dags

USER 10001
CMD ["airflow", "standalone"]
