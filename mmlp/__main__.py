"""``python -m mmlp``."""

import sys

from mmlp._cli.solve import main

if __name__ == "__main__":
    sys.exit(main())
