"""The one way in for Touchstone files.

`skrf.Network(path)` unpickles the file first, and is silently wrong on some valid ones. So the
text is checked here, and scikit-rf parses a clean copy of it.
"""

import io
import math
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from milacnet import limits
from milacnet.analysis.measurement import renormalized
from milacnet.arrays import ComplexArray, IndexArray
from milacnet.circuit.antenna import AntennaArray
from milacnet.errors import InputError, warn
from milacnet.io.files import PathLike, read_text
from milacnet.io.touchstone_scan import Rows, Scan
from milacnet.units import Typed, parse_positive

if TYPE_CHECKING:
    import skrf

# Version 1 gives Z/R and Y·R: the power of sqrt(R) that each port's index carries.
_NORMALISED = {"z": 1, "y": -1, "h": (1, -1), "g": (-1, 1)}


def read_touchstone(path: PathLike) -> "skrf.Network":
    """A Touchstone file of version 1 or 2, checked, with its own reference impedances."""
    text = read_text(path)
    scan = Scan(text, Path(path).name)
    del text
    if not scan.data.text:
        raise InputError(f"{scan.name} holds no data points.")
    triangle = _matrix_format(scan) != "full"
    ports = _port_count(scan, triangle)
    starts = _point_starts(scan, ports, triangle)
    references = _references(scan, ports, len(starts))
    order = _rising_order(scan, starts)
    if scan.options is None:
        warn(f"{scan.name} has no option line, so GHz, S-parameters, MA and 50 Ω are assumed.")
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            network = _parse(scan, ports, starts, order, references[order])
    except (ArithmeticError, ValueError, IndexError) as error:
        raise InputError(f"{scan.name} cannot be turned into S-parameters: {error}.") from None
    finite = np.isfinite(network.s).all(axis=(1, 2)) & np.isfinite(network.f)
    if not finite.all():
        raise scan.error(
            "this point has no finite S-parameters.", scan.data.line[starts[order[finite.argmin()]]]
        )
    return network


def read_antenna(path: PathLike, z0: Typed = 50.0) -> AntennaArray:
    """An antenna array from its Touchstone file, renormalised to z0 and made symmetric."""
    return antenna_array(read_touchstone(path), parse_positive(z0, "Ω", "z0"))


def antenna_array(network: "skrf.Network", z0: float) -> AntennaArray:
    above_zero = network.f > 0
    s = renormalized(network, "the antenna array", z0)
    return AntennaArray(network.f[above_zero], s[above_zero], z0)


def _matrix_format(scan: Scan) -> str:
    found = scan.keywords.get("matrix format", "full")
    if found not in ("full", "lower", "upper"):
        raise InputError(
            f"{scan.name}: [Matrix Format] must be Full, Lower or Upper, not {found!r}."
        )
    return found


def _whole_number(scan: Scan, keyword: str) -> int | None:
    value = scan.keywords.get(keyword)
    if value is not None and not re.fullmatch(r"0*[1-9][0-9]{0,8}", value):
        raise InputError(
            f"{scan.name}: [{keyword.title()}] must be a count above 0, not {value!r:.30}."
        )
    return None if value is None else int(value)


def _point_size(ports: int, triangle: bool) -> int:
    return 1 + ports * (ports + 1 if triangle else 2 * ports)


def _port_count(scan: Scan, triangle: bool) -> int:
    """The count that the name or the header states, if the data agree."""
    named = re.fullmatch(r".*\.[ghsyz]([0-9]{1,6})p", scan.name.lower(), re.DOTALL)
    by_name, by_header = named and int(named[1]), _whole_number(scan, "number of ports")
    if (by_header or by_name or 2) == 2 and "version" not in scan.keywords:
        _split_off_noise(scan)
    # A line that starts a point has a frequency and pairs, so an odd count of numbers.
    counts = np.array(scan.data.count)
    sizes = np.add.reduceat(counts, np.union1d([0], np.flatnonzero(counts % 2)))
    size = int(np.bincount(sizes).argmax())
    guess = math.isqrt((size - 1) // (1 if triangle else 2))
    fits = (
        guess if guess and _point_size(guess, triangle) == size and (sizes == size).all() else None
    )
    stated = by_header or by_name or fits
    if not stated:
        raise InputError(f"The number of ports of {scan.name} is not clear; name it like name.s4p.")
    if stated > limits.USERS + limits.ANTENNAS:
        raise InputError(
            f"{scan.name} has {stated:,} ports, "
            f"past the limit of {limits.USERS + limits.ANTENNAS:,}."
        )
    if fits and by_header and fits != by_header:
        raise InputError(
            f"{scan.name} states {by_header} ports, but its data fit {fits} ports, or are cut off."
        )
    actual = by_header or fits
    if by_name is not None and actual and by_name != actual:
        raise InputError(
            f"{scan.name} is named for {by_name} ports, but its data fit {actual} ports. "
            f"Rename it to .s{actual}p, unless it is cut off."
        )
    return stated


def _split_off_noise(scan: Scan) -> None:
    """In a version 1 two-port, noise data are rows of five that begin at a falling frequency."""
    data = scan.data
    start = len(data.count)
    while start and data.count[start - 1] == 5:
        start -= 1
    heads = [
        first for first, count in zip(data.first[:start], data.count, strict=False) if count % 2
    ]
    if heads and start < len(data.count) and data.first[start] <= heads[-1]:
        scan.noise = Rows(*(column[start:] for column in vars(data).values()))
        scan.data = Rows(*(column[:start] for column in vars(data).values()))


def _point_starts(scan: Scan, ports: int, triangle: bool) -> IndexArray:
    """The rows at which the points begin, once it is sure that all are whole."""
    size, counts = _point_size(ports, triangle), np.array(scan.data.count)
    before = np.cumsum(counts) - counts
    starts = np.flatnonzero(before % size == 0)
    broken = np.flatnonzero(np.diff(before[starts], append=counts.sum()) != size)
    if broken.size:
        raise scan.error(
            f"the point that starts here does not have the {size} numbers that {ports} ports need. "
            "The file is cut off or damaged, or its port count is wrong.",
            scan.data.line[starts[broken[0]]],
        )
    stated = _whole_number(scan, "number of frequencies")
    if stated not in (None, len(starts)):
        raise InputError(
            f"{scan.name} states {stated} frequencies, but holds {len(starts)}. Is it cut off?"
        )
    if {"version", "network data"} & set(scan.keywords) and "end" not in scan.keywords:
        raise InputError(f"{scan.name} has no [End], so it may be cut off.")
    for count, line in zip(scan.noise.count, scan.noise.line, strict=True):
        if count != 5 or ports != 2:
            raise scan.error("noise data need a two-port, and five numbers on each line.", line)
    return starts


def _rising_order(scan: Scan, starts: IndexArray) -> IndexArray:
    frequencies = np.array(scan.data.first)[starts]
    if frequencies.min() < 0:
        line = scan.data.line[starts[(frequencies < 0).argmax()]]
        raise scan.error("the frequency is negative.", line)
    order = np.unique(frequencies, return_index=True)[1]
    if len(order) < len(starts):
        warn(f"{scan.name} repeats some frequencies; the first point of each is used.")
    if (np.diff(order) < 0).any():
        warn(f"The frequencies of {scan.name} do not rise, so its points were sorted.")
    return order


def _references(scan: Scan, ports: int, points: int) -> ComplexArray:
    """Each port's reference impedance at each point."""
    if scan.impedances:
        sizes = {len(block) for block in scan.impedances}
        if len(scan.impedances) != points or sizes not in ({2 * ports}, {2 * ports**2}):
            raise InputError(
                f"The port impedance comments of {scan.name} do not fit its data. Is it cut off?"
            )
        table = np.array(scan.impedances).view(complex)
        if not np.isfinite(table).all():
            raise InputError(f"A port impedance comment of {scan.name} holds NaN or infinity.")
        return table if table.shape[1] == ports else table[:, :: ports + 1]
    own = "reference" in scan.keywords
    values = scan.references if own else scan.resistances or [50.0]
    if len(values) != ports and (own or len(values) != 1):
        raise InputError(f"{scan.name} gives {len(values)} reference impedances for {ports} ports.")
    return np.broadcast_to(np.array(values, dtype=complex), (points, ports))


def _parse(
    scan: Scan, ports: int, starts: IndexArray, order: IndexArray, references: ComplexArray
) -> "skrf.Network":
    import skrf

    options = {"unit": "ghz", "parameter": "s", "form": "ma"} | (scan.options or {})
    first_version = not scan.keywords.get("version", "1").startswith("2")
    resistance, layout = (scan.resistances or [50.0])[0].real, _matrix_format(scan)
    two_port = scan.keywords.get("two-port data order", "21_12")
    if two_port not in ("12_21", "21_12"):
        raise ValueError("[Two-Port Data Order] must be 12_21 or 21_12")
    lines = [
        "[Version] 2.0",
        f"# {options['unit']} s {options['form']} r {resistance!r}",
        f"[Number of Ports] {ports}",
        f"[Two-Port Data Order] {two_port if layout == 'full' else '12_21'}",
        f"[Matrix Format] {layout}",
        "[Network Data]",
    ]
    ends = np.append(starts[1:], len(scan.data.text))
    for point in order:
        lines += scan.data.text[starts[point] : ends[point]]
    if scan.noise.text:
        noise = np.array([row.split() for row in scan.noise.text], dtype=float)
        noise[:, 4] *= resistance if first_version else 1
        lines += ["[Noise Data]", *(" ".join(map(repr, row)) for row in noise.tolist())]
    stream = io.StringIO("\n".join([*lines, "[End]\n"]))
    stream.name = "checked.ts"
    network = skrf.Network(name=Path(scan.name).stem)
    network.read_touchstone(stream)
    network.z0, network.comments = references.copy(), "\n".join(scan.comments)
    if scan.impedances:
        stated = re.search(
            r"S-parameter uses the (power|pseudo|traveling) definition", network.comments
        )
        network.s_def = stated[1] if stated else "traveling"
    if sorted(scan.port_names) == list(range(1, ports + 1)):
        network.port_names = [scan.port_names[number] for number in sorted(scan.port_names)]
    kind = options["parameter"]
    if kind != "s":
        if kind in "gh" and ports != 2:
            raise ValueError(f"{kind.upper()}-parameters need two ports")
        scale = np.sqrt(references) ** (np.array(_NORMALISED[kind]) * first_version)
        values = network.s * scale[:, :, None] * scale[:, None, :]
        network.s = getattr(skrf.network, f"{kind}2s")(values, references.copy())
    return network
