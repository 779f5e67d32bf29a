import argparse
import tempfile
from pathlib import Path

from benchmarks.generators import CAMPUS, SELECTIVE_QUERY
from benchmarks.measure import Bench
from benchmarks.workloads import WORKLOADS


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Time chasepipe beside its peers, on generated data unless other data is named. "
        "The peers are the `bench` extra and Debian's konclude.",
    )
    parser.add_argument(
        "workloads", nargs="*", metavar="WORKLOAD", help=f"of {', '.join(WORKLOADS)}; default: all"
    )
    parser.add_argument("--runs", type=int, default=3, help="the median of so many is shown")
    parser.add_argument("--data", type=Path, help="keep the generated inputs here")
    parser.add_argument(
        "--scenario", type=Path, action="append", help="for nemo: has dependencies/ and data/"
    )
    parser.add_argument(
        "--growth", type=Path, nargs=2, metavar="SCENARIO", help="the second ten times the first"
    )
    parser.add_argument("--universities", type=Path, help="a folder of at least 101 numbered N-Triples files")
    parser.add_argument("--ontology", type=Path, default=CAMPUS, help="their ontology")
    parser.add_argument("--query", default=SELECTIVE_QUERY, help="a selective query on them")
    parser.add_argument("--classify", type=Path, help="an ontology to classify")
    parser.add_argument("--campuses", type=int, default=100, help="for cases: so many, of 100,000 facts each")
    options = parser.parse_args()
    if unknown := set(options.workloads) - WORKLOADS.keys():
        parser.error(f"there is no workload {min(unknown)}")
    print("| Workload | chasepipe | Beside | Ratio |\n|---|---|---|---|")
    for name in options.workloads or WORKLOADS:
        with tempfile.TemporaryDirectory() as scratch:
            given = argparse.Namespace(**{**vars(options), "data": options.data or Path(scratch)})
            given.data.mkdir(parents=True, exist_ok=True)
            for row in WORKLOADS[name](Bench(Path(scratch), options.runs), given):
                print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
