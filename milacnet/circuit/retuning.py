"""What one branch becomes when it is set to a new value."""

from __future__ import annotations

import numpy as np

from milacnet.base.errors import InputError
from milacnet.base.units import Typed, parse_positive, parse_quantity
from milacnet.circuit.elements import Branch, Part
from milacnet.circuit.hardware import Hardware, settle
from milacnet.circuit.parts import Parts


def retuned_branch(
    old: Branch, value: Typed, frequency: float, hardware: Hardware | None
) -> Branch:
    """The branch with its new parts, or with only a susceptance if the hardware supplies them."""
    if hardware is None and not old.parts:
        raise InputError(
            "This network's hardware model is not known, so no part can be added to it. "
            "Choose one with network.on(hardware)."
        )
    own = Parts.from_branches([old.parts])
    made = own if hardware is None else settle(hardware, own.susceptance(frequency), frequency)[0]
    by_hand = hardware is None or (
        bool(old.parts) and not np.allclose(own.table(), made.table(), rtol=1e-6, atol=0)
    )
    present = {part.element: part for part in (old.parts if by_hand else made.of_branch(0))}
    pair, omega = len(present) == 2, 2 * np.pi * frequency

    def susceptance_of(part: Part) -> float:
        return omega * part.value if part.element == "C" else -1 / (omega * part.value)

    unit = value.strip()[-1:].upper() if isinstance(value, str) else ""
    if unit in ("F", "H"):
        new = Part("C" if unit == "F" else "L", parse_positive(value, unit, "The part's value"))
    else:
        wanted = parse_quantity(value, "S", "The susceptance")
        if not by_hand or (wanted == 0 and not pair):
            return Branch(old.port_a, old.port_b, wanted)
        # The capacitor tunes, as far as it can.
        if pair:
            wanted -= susceptance_of(present["L" if wanted > susceptance_of(present["L"]) else "C"])
        new = Part("C", wanted / omega) if wanted > 0 else Part("L", -1 / (omega * wanted))
    kept = [part for part in present.values() if pair and part.element != new.element]
    if not by_hand and not (pair and new.element == "L"):
        return Branch(old.port_a, old.port_b, sum(map(susceptance_of, [new, *kept])))
    replaced = present[new.element] if pair else old.parts[0]
    parts = [Part(new.element, new.value, replaced.resistance), *kept]
    return Branch(old.port_a, old.port_b, parts=parts)
