"""`python -m cosim` is `dcmg`."""

import sys

from cosim.cli import main

if __name__ == "__main__":
    sys.exit(main())
