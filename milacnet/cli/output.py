"""What the commands print."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any


def tell(kind: str, message: str) -> None:
    """One line on standard error."""
    print(f"{kind}: {' '.join(message.split())}", file=sys.stderr)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def print_files(paths: Sequence[Path]) -> None:
    print("Files written", *(f"  {path}" for path in paths), sep="\n")
