"""``python -m skmoo`` is the same as the command ``skmoo``."""

import sys

from skmoo._command import main

if __name__ == "__main__":
    sys.exit(main())
