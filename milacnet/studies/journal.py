"""The record that lets an interrupted sweep resume: its settings, then a line for each task."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from milacnet.arrays import RealArray
from milacnet.errors import InputError
from milacnet.io.files import os_errors, write_file

FORMAT_VERSION = 1
NAME = "journal.jsonl"


class Journal:
    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        self.path = folder / NAME
        self.header = json.dumps({"format_version": FORMAT_VERSION, **settings})

    def is_of_this_sweep(self) -> bool:
        with os_errors(f"read {self.path}"):
            if not self.path.is_file():
                return False
            with self.path.open("rb") as stream:
                return stream.readline(len(self.header) + 2).rstrip() == self.header.encode()

    def refuse_another(self) -> None:
        if self.path.exists():
            raise InputError(
                f"{self.path.parent} holds a sweep with other settings. Repeat those to resume it, "
                "pass --force to start again, or choose another folder with --out."
            )

    def start(self) -> None:
        write_file(self.path, lambda: self.header)

    def entries(self) -> Iterator[tuple[int, RealArray]]:
        """The finished tasks. A line that an interruption cut short is passed over."""
        with os_errors(f"read {self.path}"), self.path.open("rb") as stream:
            for line in stream:
                try:
                    entry = json.loads(line)
                    yield int(entry["task"]), np.array(entry["values"], dtype=float)
                except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
                    continue

    def add(self, task: int, values: RealArray) -> None:
        with os_errors(f"write to {self.path}"), self.path.open("ab") as stream:
            # The line end comes first, in case the line before was cut short.
            stream.write(b"\n" + json.dumps({"task": task, "values": values.tolist()}).encode())
            stream.flush()
            os.fsync(stream.fileno())
