"""A hardware model from its options as people type them. The states may be in a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from milacnet.base.errors import InputError
from milacnet.base.units import parse_positive, parse_range, split_list
from milacnet.circuit.hardware import FixedParts, Hardware, Varactor
from milacnet.io.text.lists import read_states


def typed_hardware(options: Mapping[str, Any]) -> Hardware:
    """`FixedParts`, or a `Varactor` if the options give one."""
    settings = dict(options)
    varactor, inductor, states = (
        settings.pop(name, None) for name in ("varactor", "inductor", "states")
    )
    if isinstance(states, str | os.PathLike):
        listed = split_list(str(states))
        states = listed if len(listed) > 1 and not os.path.exists(states) else read_states(states)  # noqa: PTH110
    if (varactor is None) != (inductor is None):
        raise InputError(
            "A varactor and its inductor go together, like --varactor 0.3pF:1.5pF --inductor 4.9nH."
        )
    if varactor is None or inductor is None:
        return FixedParts(table=states, **settings)
    low, high = parse_range(varactor, "F", "The varactor's range")
    return Varactor(
        low, high, parse_positive(inductor, "H", "The inductor"), table=states, **settings
    )
