"""``python -m trafficxr``."""

import sys

from trafficxr.cli import main

if __name__ == "__main__":
    sys.exit(main())
