"""`chasepipe run` for spark-submit: spark-submit jobs/materialize.py conf/laptop.toml"""

import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    # Last, so that an installed package or one in --py-files comes before the checkout.
    sys.path.append(str(Path(__file__).resolve().parents[1]))
    sys.exit(import_module("chasepipe.cli").main(["run", *sys.argv[1:]]))
