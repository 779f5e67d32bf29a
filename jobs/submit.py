#!/usr/bin/env python3
"""Package chasepipe, and hand a job to spark-submit.

    jobs/submit.py [--bundle] [--dry-run] [options of spark-submit] -- JOB.toml [options of run]

--bundle   also send the dependencies, for machines that have only Python
--dry-run  package, and print the command in place of running it
"""

from __future__ import annotations

import argparse
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

ROOT = Path(__file__).resolve().parents[1]
DIST = Path(os.environ.get("CHASEPIPE_DIST") or ROOT / "dist").absolute()
PATHS = ("tbox", "abox", "out", "work_dir")
LISTS = ("py-files", "files", "archives")  # spark-submit keeps only the last of each


def refuse(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)


def package_code() -> Path:
    """Named by its content, so that a job that is running keeps its own."""
    files = sorted(each for each in (ROOT / "chasepipe").rglob("*.*") if "__pycache__" not in each.parts)
    digest = hashlib.sha256(b"".join(bytes(each) + each.read_bytes() for each in files)).hexdigest()
    target = DIST / f"chasepipe-{digest[:12]}.zip"
    if not target.exists():
        with tempfile.TemporaryDirectory(dir=DIST) as folder:
            with zipfile.ZipFile(Path(folder, "code"), "w", strict_timestamps=False) as archive:
                for file in files:
                    archive.write(file, file.relative_to(ROOT))
            Path(folder, "code").replace(target)
    return target


def package_dependencies() -> Path:
    """The folder, with an archive of it beside it. The wheels fit this Python version and processor."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["spark"]]
    wanted = [each for each in wanted if not each.startswith("pyspark")]  # the cluster has its own
    digest = hashlib.sha256(repr((wanted, sys.version_info[:2])).encode()).hexdigest()
    target = DIST / f"dependencies-{digest[:12]}"
    if not target.exists():
        with tempfile.TemporaryDirectory(dir=DIST) as folder:
            packages, packed = Path(folder, "packages"), Path(folder, "packed")
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", str(packages), *wanted]
            if subprocess.run(pip, stdout=sys.stderr, check=False).returncode:
                sys.exit("error: pip could not install the dependencies")
            with tarfile.open(packed, "w:gz", compresslevel=1) as archive:
                archive.add(packages, ".")
            packed.replace(f"{target}.tar.gz")
            packages.replace(target)
    return target


def relative_paths(job: dict[str, Any], arguments: Sequence[str]) -> Iterator[str]:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for name in (*PATHS, "param"):
        parser.add_argument("--" + name.replace("_", "-"), action="append", default=[])
    flags = vars(parser.parse_known_args(arguments)[0])
    job = {key.replace("-", "_"): value for key, value in job.items()}
    params = dict(each.partition("=")[::2] for each in (*texts(job.get("param")), *flags["param"]))
    paths = [path for name in PATHS for path in flags[name] or texts(job.get(name))]
    paths += [
        path for each in job.get("source", ()) if isinstance(each, dict) for path in texts(each.get("path"))
    ]
    for path in paths:
        filled = re.sub(r"\$\{(\w+)\}", lambda match: params.get(match[1], match[0]), path)
        if not re.match(r"/|[A-Za-z][\w+.-]+:/", filled):
            yield path


def texts(value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, str) and item]


def travelling_job(arguments: Sequence[str]) -> Path | None:
    """The job file that a driver on another machine must be sent. Its folder stays behind."""
    named = not arguments[0].startswith("-") and "://" not in arguments[0]
    if not named and any(each.endswith(".toml") and "://" not in each for each in arguments):
        refuse("in cluster mode the job file comes first after --")
    try:
        job = tomllib.loads(Path(arguments[0]).read_text(encoding="utf-8-sig")) if named else {}
    except (OSError, ValueError) as error:
        refuse(f"{arguments[0]}: {error}")
    if relative := list(relative_paths(job, arguments)):
        refuse(
            f"the driver runs on another machine, where these mean nothing: {', '.join(relative)}\n"
            "  Fix: use URIs, or absolute paths on a mount that all machines share."
        )
    return Path(arguments[0]) if named else None


def command(options: argparse.Namespace, passed: Sequence[str], arguments: Sequence[str]) -> list[str]:
    cluster, master = options.deploy_mode == "cluster", options.master or ""
    if cluster and not (master == "yarn" or master.startswith("k8s://")):
        refuse(
            "cluster mode needs --master yarn or --master k8s://…; a standalone master has only client mode"
        )
    if cluster and (job := travelling_job(arguments)):
        options.files.append(job.absolute().as_uri())
        arguments = [job.name, *arguments[1:]]
    DIST.mkdir(parents=True, exist_ok=True)
    options.py_files.append(package_code().as_uri())
    line = ["--master", master] if master else []
    line += ["--deploy-mode", options.deploy_mode]
    if options.bundle:
        folder = package_dependencies()
        options.archives.append(f"{folder.as_uri()}.tar.gz#dependencies")
        line += ["--conf", "spark.executorEnv.PYTHONPATH=dependencies"]
        if cluster:
            driver = "spark.yarn.appMasterEnv" if master == "yarn" else "spark.kubernetes.driverEnv"
            line += ["--conf", f"{driver}.PYTHONPATH=dependencies"]
        else:
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(folder), os.getenv("PYTHONPATH")]))
    for name in LISTS:
        if values := getattr(options, name.replace("-", "_")):
            line += [f"--{name}", ",".join(values)]
    if not cluster and not {"-v", "--verbose"} & {*arguments}:
        quiet = f"-Dlog4j2.configurationFile={(ROOT / 'conf' / 'log4j2.properties').as_uri()}"
        os.environ["SPARK_SUBMIT_OPTS"] = f"{quiet} {os.getenv('SPARK_SUBMIT_OPTS', '')}"
    return [spark_submit(), *line, *passed, str(ROOT / "jobs" / "materialize.py"), *arguments]


def spark_submit() -> str:
    home = os.environ.get("SPARK_HOME")
    found = shutil.which("spark-submit", path=f"{home}/bin" if home else None)
    return found or refuse("there is no spark-submit\n  Fix: put it on the PATH, or set SPARK_HOME.")


def main(given: list[str]) -> None:
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False, add_help=False)
    parser.add_argument("--bundle", action="store_true")
    parser.add_argument("--dry-run", action="store_true")
    parser.add_argument("--master")
    parser.add_argument("--deploy-mode", choices=["client", "cluster"], default="client")
    for name in LISTS:
        parser.add_argument(f"--{name}", action="append", default=[])
    if "--" not in given[:-1]:
        print(__doc__)
        sys.exit(0 if given in (["-h"], ["--help"]) else 2)
    split = given.index("--")
    options, passed = parser.parse_known_args(given[:split])
    line = command(options, passed, given[split + 1 :])
    if options.dry_run:
        print(shlex.join(line))
    else:
        os.execv(line[0], line)


if __name__ == "__main__":
    main(sys.argv[1:])
