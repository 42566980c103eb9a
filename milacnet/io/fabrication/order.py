"""Where a routed board's parts go, and which header pin sets which control, as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

from milacnet.circuit.part_model import Component
from milacnet.io.fabrication.kicad_footprints import numbers
from milacnet.io.fabrication.parts_list import inert
from milacnet.pcb.bias_lanes import is_bias
from milacnet.pcb.footprints import HOLE
from milacnet.pcb.geometry import TOP, Geometry

_FORMAT_VERSION = 1
_PLACEMENT = "designator,value,package,x_mm,y_mm,rotation,side,part_number,format_version"
_BIAS = "control,header,pin,net,channel,format_version"
PLACEMENT_MARK, BIAS_MARK = (header.encode() + rb"\r?\n" for header in (_PLACEMENT, _BIAS))


def _table(header: str, rows: Iterable[Sequence[object]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([*row, _FORMAT_VERSION] for row in rows)
    return f"{header}\n{stream.getvalue()}"


def placement_text(geometry: Geometry, components: Iterable[Component]) -> str:
    """A row for each part's middle. As in the Gerbers, y points up and angles run anticlockwise."""
    known = {each.designator: (inert(each.value), inert(each.part_number)) for each in components}
    rows = []
    for name, package, (x, y), angle, _ in geometry.placed:
        if package != HOLE:
            value, part_number = known.get(name, (package, ""))
            rows.append((name, value, package, numbers(x), numbers(-y), angle, TOP, part_number))
    return _table(_PLACEMENT, rows)


def bias_text(geometry: Geometry, controls: Sequence[str]) -> str:
    """A row for each pin of each header. A ground pin has no control.

    A control's channel is its place, from 0, among the voltages that a bias source gets.
    """
    channels = {name: index for index, name in enumerate(controls)}
    rows = []
    for header in (each for each in geometry.placed if each.designator.startswith("JB")):
        for pin, net in enumerate(header.nets, start=1):
            control = f"B{net[1:]}" if is_bias(net) else ""
            rows.append((control, header.designator, pin, net, channels.get(control)))
    return _table(_BIAS, rows)
