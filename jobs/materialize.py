"""`chasepipe run` for spark-submit: spark-submit jobs/materialize.py conf/laptop.toml"""

import sys

from chasepipe.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
