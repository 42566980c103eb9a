"""The folder of files that a design is written to."""

import re
from functools import partial
from pathlib import Path

from milacnet import limits
from milacnet.arrays import RealArray
from milacnet.errors import warn
from milacnet.io.files import Content, PathLike, as_path, check_free, os_errors, write_files
from milacnet.io.parts_list import parts_text
from milacnet.io.spice import subcircuit_text, testbench_text
from milacnet.io.touchstone_write import check_touchstone_size, touchstone_bytes, touchstone_text
from milacnet.workflow.report import report_text
from milacnet.workflow.saved import design_text
from milacnet.workflow.summary import Summary

_OURS = re.compile(r"design\.(s\d+p|cir|json)|testbench\.cir|parts\.csv|report\.html")


def earlier_files(folder: PathLike) -> list[str]:
    """What an earlier design left in a folder."""
    root = as_path(folder)
    with os_errors(f"write to {root}"):
        paths = [*root.glob("*"), *root.glob("stage[12]/*")]
    return sorted(path.relative_to(root).as_posix() for path in paths if _OURS.fullmatch(path.name))


def check_folder(folder: PathLike, force: bool) -> None:
    """Refuse, before the work, a folder that the design could not be written to."""
    check_free(folder, earlier_files(folder), force)


def check_sweep(ports: int, sweep: RealArray) -> None:
    """Refuse a sweep that is too long, unless even one point is, so that the file is left out."""
    if touchstone_bytes(ports, 1) <= limits.FILE_BYTES:
        check_touchstone_size(ports, len(sweep))


def write_design(
    design: Summary, folder: PathLike, force: bool, version: int, form: str
) -> list[Path]:
    files: dict[str, Content] = {}
    alone = design.architecture == "equal-power" and design.transmitter.antenna is None
    for stage, network in enumerate(design.networks, start=1):
        place, ports = f"stage{stage}/" * (len(design.networks) > 1), len(network.ports)
        check_sweep(ports, design.sweep)
        if touchstone_bytes(ports, 1) > limits.FILE_BYTES:
            warn(
                f"The Touchstone file is left out: one point of {ports:,} ports "
                "would pass the limit of 1 GiB."
            )
        else:
            files[f"{place}design.s{ports}p"] = partial(
                touchstone_text, network, design.sweep, version, form, design.title, alone
            )
        files[f"{place}design.cir"] = partial(subcircuit_text, network, design.title)
        files[f"{place}testbench.cir"] = partial(testbench_text, network, design.sweep)
        files[f"{place}parts.csv"] = partial(parts_text, network)
    files["design.json"] = partial(design_text, design)
    files["report.html"] = partial(report_text, design)
    return write_files(folder, files, force, _outdated(folder))


def _outdated(folder: PathLike) -> list[str]:
    """Files of the earlier design that would pass for the new one's.

    A Touchstone file counts only if milacnet wrote it: a user's measurement may have such a name.
    """

    def is_ours(name: str) -> bool:
        if not re.search(r"\.s\d+p$", name):
            return True
        with os_errors(f"read {name}"), (as_path(folder) / name).open("rb") as stream:
            return b"milacnet design frequency" in stream.read(100)

    return list(filter(is_ours, earlier_files(folder)))
