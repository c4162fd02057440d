"""``python -m mate.legacy.assets.generator``, which is ``mate generate``."""

import sys

from mate.cli import main

if __name__ == "__main__":
    main(["generate", *sys.argv[1:]])
