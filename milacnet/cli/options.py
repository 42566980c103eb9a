"""The options that several commands share."""

from functools import partial
from typing import Annotated

from typer import Option

channel, level, hardware, output, running = (
    partial(Option, rich_help_panel=panel, show_default=False)
    for panel in ("Channel", "Power", "Network and hardware", "Output", "Workers")
)
Text = str | None
Number = float | None
Count = int | None

Layout = Annotated[
    Text,
    channel(
        metavar="KIND",
        help="Users in rows (y = Hx, the default), columns (y = H^T x) or hermitian (y = H^H x).",
    ),
]
Variable = Annotated[
    Text, channel(metavar="NAME", help="The array to read, where the file holds several.")
]
Index = Annotated[
    Text, channel(metavar="N", help="Which channel of a stack, from 0. Several axes: 3,0.")
]
Axis = Annotated[
    Count,
    channel(
        metavar="N",
        help="The axis that counts the channels. By default the last in .mat, else the first.",
    ),
]
Axes = Annotated[
    Text,
    channel(
        metavar="NAMES",
        help="Name the array's axes, like user,-,antenna,subcarrier, or give sionna or deepmimo.",
    ),
]
Waves = Annotated[
    Text,
    Option(
        metavar="KIND",
        show_default=False,
        help="power, pseudo or traveling: the wave definition of a file with complex impedances.",
    ),
]
Normalize = Annotated[bool, channel("--normalize", help="Scale the entries to a mean power of 1.")]

SnrDb = Annotated[Number, level(metavar="DB", help="Total power over noise; 20 by default.")]
Power = Annotated[Text, level(metavar="P", help="Total power, like 30dBm or 1W. Needs --noise.")]
Noise = Annotated[
    Text, level(metavar="P", help="Like --noise=-80dBm, or a list with one for each user.")
]
Weights = Annotated[Text, level(metavar="LIST", help="Of the users' rates, like 2,1,1,1.")]

Topology = Annotated[
    str,
    hardware(
        metavar="KIND",
        help="full (the default), stem, or a file with two port numbers on each line.",
    ),
]
Q = Annotated[
    Number,
    hardware("--q", metavar="Q", help="Quality factor of all parts. They are lossless by default."),
]
QCapacitor = Annotated[Number, hardware(metavar="Q", help="Of the capacitors alone.")]
QInductor = Annotated[Number, hardware(metavar="Q", help="Of the inductors alone.")]
MaxSusceptance = Annotated[Text, hardware(metavar="B", help="Bound on every branch, like 20mS.")]
Bits = Annotated[
    Count,
    hardware(metavar="N", help="2^N even states over the bound or over the varactor's range."),
]
Series = Annotated[Text, hardware(metavar="E24", help="Preferred values, E3 to E192.")]
States = Annotated[
    Text,
    hardware(
        metavar="LIST",
        help="Your own states, like 4.7nH,open,1pF, or a file with one on each line.",
    ),
]
Varactor = Annotated[Text, hardware(metavar="MIN:MAX", help="Like 0.3pF:1.5pF. Needs --inductor.")]
Inductor = Annotated[
    Text, hardware(metavar="L", help="The fixed inductor beside each varactor, like 4.9nH.")
]

Out = Annotated[str, output(metavar="DIR", help="The folder to write to.", show_default=True)]
Force = Annotated[bool, output("--force", help="Overwrite earlier output.")]
Json = Annotated[bool, output("--json", help="Print one JSON object and nothing else.")]
Sweep = Annotated[
    Text, output(metavar="F1:F2:N", help="Frequencies of the Touchstone file, like 2GHz:3GHz:201.")
]
TouchstoneVersion = Annotated[int, output(metavar="1|2", help="1 by default.", min=1, max=2)]
Form = Annotated[
    str,
    output("--form", "--format", metavar="ri|ma|db", help="Of the Touchstone file; ri by default."),
]

Workers = Annotated[Count, running(metavar="N", help="Processes; all cores by default.")]
Scheduler = Annotated[
    Text, running(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
