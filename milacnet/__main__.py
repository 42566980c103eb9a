"""`python -m milacnet` is the `milacnet` command."""

from __future__ import annotations

import sys

from milacnet.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
