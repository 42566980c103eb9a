"""What the commands print."""

import codecs
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

SPELL_OUT = "milacnet.spell_out"
"""An error handler for streams that lack some of our symbols, as redirected ones on Windows do."""
_SPELLINGS = {"Ω": "ohm", "η": "eta", "Δ": "d", "Θ": "Theta", "ᵀ": "^T", "ᴴ": "^H", "‖": "|"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return _SPELLINGS.get(error.object[error.start], "?"), error.start + 1


codecs.register_error(SPELL_OUT, _spell_out)


def tell(kind: str, message: str) -> None:
    """One line on standard error."""
    print(f"{kind}: {' '.join(message.split())}", file=sys.stderr)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def print_files(paths: Sequence[Path]) -> None:
    print("Files written", *(f"  {path}" for path in paths), sep="\n")
