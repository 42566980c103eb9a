"""The circuit of whatever stands for a board."""

from __future__ import annotations

from milacnet.base.errors import InputError
from milacnet.boards.circuit import BoardCircuit


def circuit_of_board(source: object) -> BoardCircuit:
    """Of a board, of the board at one setting, or of its settings."""
    for holder in (source, getattr(source, "network", None)):
        circuit = getattr(holder, "circuit", holder)
        if isinstance(circuit, BoardCircuit):
            return circuit
    raise InputError(
        f"This needs a board, from mn.plan_board or mn.load_board, and not {type(source).__name__}."
    )
