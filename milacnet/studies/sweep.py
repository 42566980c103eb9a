"""Monte Carlo comparisons: solvers × sizes × SNRs × draws."""

import hashlib
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from milacnet import checks, limits
from milacnet.arrays import ComplexArray, RealArray
from milacnet.circuit.hardware import IDEAL, Hardware
from milacnet.errors import InputError
from milacnet.io.files import PathLike, as_path, check_free, write_files
from milacnet.precoding.links import Downlink
from milacnet.precoding.solver import Solver
from milacnet.runtime import progress_bar
from milacnet.studies.journal import Journal
from milacnet.studies.result import FILES, KEYS, QUANTITIES, SweepResult
from milacnet.studies.tasks import Scheme, Task, schemes
from milacnet.studies.workers import run_tasks
from milacnet.synthesis.architectures import DIGITAL
from milacnet.synthesis.settings import DEFAULT_FREQUENCY, Build, TopologyChoice
from milacnet.units import Typed, parse_frequency

_LINKS_A_TASK = 100
_ENTRIES_A_TASK = 2**19
_BYTES_A_ROW = 70


def sweep(
    solvers: Iterable[str | Solver] | Mapping[str, str | Solver] = ("gim", "pim", "digital"),
    *,
    users: int | Iterable[int] | None = None,
    antennas: int | Iterable[int] | None = None,
    snr_db: float | Iterable[float] = (0, 10, 20, 30),
    draws: int | None = None,
    seed: int = 0,
    channels: ArrayLike | None = None,
    hardware: Hardware = IDEAL,
    topology: TopologyChoice = "full",
    frequency: Typed = DEFAULT_FREQUENCY,
    out: PathLike | None = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> SweepResult:
    """Compare solvers and architectures on the same channels. The result repeats exactly.

    Parameters
    ----------
    solvers
        Names (see `milacnet sweep --help`), `Solver` objects, or a mapping from labels to either.
    users, antennas, draws, seed
        Of Rayleigh channels: by default 4, 8 and 100. Every pair of sizes is run.
    channels
        Your own, shape (draws, users, antennas), in place of drawn ones.
    hardware, topology, frequency
        Tune each MiLAC for this hardware, and take its rate from its parts.
    out
        A folder for the tables, a plot, and the journal from which the same call resumes.
    force
        Start again, over what the folder holds.
    workers, scheduler
        The number of processes (all cores by default), or the address of a Dask scheduler.
    """
    stack = (
        None
        if channels is None
        else checks.complex_array(channels, "The channels (draws, users, antennas)", 3)
    )
    if stack is None:
        sizes = list(product(_counts(users, 4, "users"), _counts(antennas, 8, "antennas")))
    elif users is not None or antennas is not None:
        raise InputError("The channels bring their own size; leave out --users and --antennas.")
    else:
        sizes = [(stack.shape[1], stack.shape[2])]
    most = None if stack is None else len(stack)
    levels = checks.real_array(
        list(snr_db) if isinstance(snr_db, Iterable) else [snr_db], "The SNRs", 1
    )
    plan = _Plan(
        schemes(solvers),
        sizes,
        tuple(dict.fromkeys(levels.tolist())),
        checks.integer((most or 100) if draws is None else draws, "The number of draws", 1, most),
        checks.integer(seed, "The seed", 0),
        stack,
        Build(parse_frequency(frequency), topology=topology, hardware=hardware),
    )
    plan.check()
    if workers is not None and scheduler is not None:
        raise InputError(
            "A cluster brings its own workers; give --workers or --scheduler, not both."
        )
    workers = None if workers is None else checks.integer(workers, "The number of workers", 1, 1024)
    journal = None if out is None else _journal(out, plan, force)
    result = plan.table(_run(plan, journal, workers, scheduler, progress))
    if out is not None:
        write_files(out, result._files(), force=True)
    return result


def _counts(given: int | Iterable[int] | None, default: int, name: str) -> list[int]:
    values = [default] if given is None else given if isinstance(given, Iterable) else [given]
    return list(dict.fromkeys(checks.integer(value, f"The number of {name}") for value in values))


@dataclass(frozen=True, eq=False)
class _Plan:
    """A sweep, cut into tasks in a way that does not depend on the workers."""

    schemes: dict[str, Scheme]
    sizes: list[tuple[int, int]]
    snr_db: tuple[float, ...]
    draws: int
    seed: int
    channels: ComplexArray | None
    build: Build

    def check(self) -> None:
        if not self.sizes or not self.snr_db:
            raise InputError("A sweep needs at least one size and one SNR.")
        rows = len(self.schemes) * len(self.sizes) * len(self.snr_db) * self.draws
        limits.check_bytes(_BYTES_A_ROW * rows, f"A table of {rows:,} rows", "Use fewer draws.")
        for users, antennas in self.sizes:
            limits.check_users(users, antennas)
            if self._builds_circuits:
                self.build.check_size(users, antennas, tuned=not self.build.is_exact)
        for level in (min(self.snr_db), max(self.snr_db)):
            link = Downlink(np.ones((1, 1)) if self.channels is None else self.channels[0], level)
        link._warn_of_scale()

    @property
    def _builds_circuits(self) -> bool:
        return not self.build.is_exact or any(
            s.architecture in DIGITAL for s in self.schemes.values()
        )

    @property
    def _block(self) -> int:
        links = min(
            _LINKS_A_TASK // (10 if self._builds_circuits else 1),
            _ENTRIES_A_TASK // max(k**3 + k * n for k, n in self.sizes),
        )
        return max(links // len(self.snr_db), 1)

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.schemes), len(self.sizes), -(-self.draws // self._block)

    def __len__(self) -> int:
        return int(np.prod(self._shape))

    def place(self, number: int) -> tuple[int, int, slice]:
        """A task's scheme, size and draws."""
        scheme, size, block = map(int, np.unravel_index(number, self._shape))
        return scheme, size, slice(block * self._block, (block + 1) * self._block)

    def tasks(self, numbers: Iterable[int]) -> Iterator[Task]:
        every = list(self.schemes.values())
        for number in map(int, numbers):
            scheme, size, draws = self.place(number)
            own = None if self.channels is None else self.channels[: self.draws][draws]
            yield Task(
                number,
                every[scheme],
                self.sizes[size],
                range(self.draws)[draws],
                self.snr_db,
                self.seed,
                own,
                self.build,
            )

    def settings(self) -> dict[str, Any]:
        """All that decides the result."""
        return {
            "solvers": {name: [_identity(s.solver), *s[1:]] for name, s in self.schemes.items()},
            "sizes": self.sizes,
            "snr_db": self.snr_db,
            "draws": self.draws,
            "block": self._block,
            "seed": self.seed,
            "channels": None
            if self.channels is None
            else hashlib.sha256(self.channels.data).hexdigest(),
            "circuit": [
                _identity(self.build.hardware),
                np.asarray(self.build.topology).tolist(),
                self.build.frequency,
            ],
        }

    def table(self, values: RealArray) -> SweepResult:
        import pandas as pd

        cases = [
            (name, *size, snr)
            for name in self.schemes
            for size in self.sizes
            for snr in self.snr_db
        ]
        table = pd.DataFrame(cases, columns=KEYS)
        table = table.loc[table.index.repeat(self.draws)].reset_index(drop=True)
        table["draw"] = np.tile(np.arange(self.draws), len(cases))
        table[QUANTITIES] = values.swapaxes(2, 3).reshape(-1, 2)
        return SweepResult(table)


def _identity(thing: object) -> str:
    """An object's class and settings, without the addresses that differ from run to run."""
    return re.sub(
        r" at 0x[0-9a-fA-F]+", "", f"{type(thing).__name__} {getattr(thing, '__dict__', '')}"
    )


def _journal(out: PathLike, plan: _Plan, force: bool) -> Journal:
    journal = Journal(as_path(out), plan.settings())
    if force or not journal.is_of_this_sweep():
        if not force:
            journal.refuse_another()
        check_free(out, FILES, force)
        journal.start()
    return journal


def _run(
    plan: _Plan, journal: Journal | None, workers: int | None, scheduler: str | None, progress: bool
) -> RealArray:
    values = np.empty((len(plan.schemes), len(plan.sizes), plan.draws, len(plan.snr_db), 2))
    done = np.zeros(len(plan), dtype=bool)
    for number, found in journal.entries() if journal else ():
        if (
            0 <= number < len(plan)
            and found.shape == values[plan.place(number)].shape
            and np.isfinite(found).all()
        ):
            values[plan.place(number)], done[number] = found, True
    todo = np.flatnonzero(~done)
    if not todo.size:
        return values
    results = run_tasks(plan.tasks(todo), 1 if len(todo) == 1 else workers, scheduler)
    with (
        warnings.catch_warnings(),
        closing(results),
        progress_bar(len(plan), "Sweep", progress) as bar,
    ):
        warnings.filterwarnings("ignore", ".* tasks .*", UserWarning, "joblib")
        bar.n = bar.initial = bar.last_print_n = len(plan) - len(todo)
        for number, found in results:
            values[plan.place(number)] = found
            if journal:
                journal.add(number, found)
            bar.update()
    return values
