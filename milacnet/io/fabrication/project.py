"""The files that a routed board is ordered from, beside its bill of materials."""

from __future__ import annotations

from functools import partial

from milacnet.io.disk.swap import Content
from milacnet.io.fabrication.kicad_pcb import PCB_MARK, PROJECT_MARK, pcb_text, project_text
from milacnet.io.fabrication.order import BIAS_MARK, PLACEMENT_MARK, bias_text, placement_text
from milacnet.pcb.routed import RoutedBoard

ORDER_MARKS = {
    "board.kicad_pcb": PCB_MARK,
    "board.kicad_pro": PROJECT_MARK,
    "placement.csv": PLACEMENT_MARK,
    "bias.csv": BIAS_MARK,
}


def order_files(board: RoutedBoard) -> dict[str, Content]:
    geometry, components = board.geometry, board.placed_components()
    return {
        "board.kicad_pcb": partial(pcb_text, geometry, components, board.title),
        "board.kicad_pro": project_text,
        "placement.csv": partial(placement_text, geometry, components),
        "bias.csv": partial(bias_text, geometry, board.control_names),
    }
