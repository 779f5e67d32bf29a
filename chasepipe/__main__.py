import sys

from chasepipe.cli import main

sys.exit(main())
