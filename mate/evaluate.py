"""``python -m mate.evaluate``, which is ``mate evaluate``."""

import sys

from mate.cli import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
