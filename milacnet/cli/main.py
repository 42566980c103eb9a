"""The `milacnet` command: its subcommands, and how it ends."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from milacnet import __version__
from milacnet.cli import design, studies, verify
from milacnet.cli.output import SPELL_OUT, tell
from milacnet.errors import MilacError, MilacWarning

app = typer.Typer(
    help="Design, export and verify microwave linear analog computers (MiLACs).",
    epilog="Exit status: 0 for success, 1 for a failed verification, 2 for bad input.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["--help", "-h"]},
)
for command in (design.design, design.export, verify.verify, studies.sweep, studies.reproduce):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"milacnet {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    with warnings.catch_warnings():
        warnings.simplefilter("always", MilacWarning)
        warnings.showwarning = lambda message, *_, **__: tell("Warning", str(message))
        try:
            return int(app(arguments, prog_name="milacnet", standalone_mode=False) or 0)
        except MilacError as error:
            tell("Error", str(error))
        except MemoryError:
            tell("Error", "The machine lacks the memory for this job. Try --topology stem.")
        except (KeyboardInterrupt, typer.Abort):
            tell("Interrupted", "Earlier output is whole. A sweep resumes if you run it again.")
            return 130
        except Exception as error:
            # Typer does not export the class of its usage errors.
            if not hasattr(error, "format_message"):
                raise
            if error.format_message():
                tell("Error", f"{error.format_message().rstrip('.')}. See --help.")
    return 2
