"""What tuning a board gives: its controls for one channel, or for many, and what they achieve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from milacnet.analysis.system import System, attained_by, users_of
from milacnet.analysis.tolerance import Yield
from milacnet.base.arrays import IndexArray, RealArray, nearest
from milacnet.base.display import Table, counted, tables_of
from milacnet.base.errors import warn
from milacnet.base.plain import plain
from milacnet.base.units import Typed, format_span, parse_sweep, to_decibels
from milacnet.boards.dac import code_meanings, warn_if_no_span
from milacnet.boards.description import BoardDescription
from milacnet.boards.distortion import Distortion
from milacnet.boards.figures import (
    SettingFigures,
    attainments_of,
    figures_of,
    ideal_attainment,
    ideal_precoders,
    retuned_rates,
)
from milacnet.boards.network import BoardNetwork
from milacnet.boards.power import PowerHandling, power_handling, power_limits
from milacnet.boards.tuner import TuningOptions
from milacnet.circuit.transmitter import Transmitter
from milacnet.io.board.controls import CONTROLS_MARK, controls_text
from milacnet.io.disk.files import check_free, write_files
from milacnet.io.disk.ownership import FileSet
from milacnet.io.disk.paths import PathLike
from milacnet.io.disk.swap import Content
from milacnet.precoding.attainment import Attainment, objective_facts, shortfalls
from milacnet.precoding.links import Link, describe_link
from milacnet.precoding.precoder import Precoder
from milacnet.workflow.boards.exports import write_setting
from milacnet.workflow.boards.pages import (
    TUNING_REPORT_MARK,
    ComparedRates,
    TuningFigures,
    tuning_page,
)
from milacnet.workflow.output.page import Page, Reported, report_text

if TYPE_CHECKING:
    import pandas as pd

TUNING_FILES = FileSet({"controls.csv": CONTROLS_MARK, "report.html": TUNING_REPORT_MARK})
# The ideal rate takes about as long as the tuning, so a summary uses no more channels than this.
_MOST_COMPARED = 100
_NO_POWER, _NEARLY_ALL = 1e-6, 0.98


class Setting(System, Reported):
    """A board that is tuned for one link. It has the rates and the analyses of a `System`.

    Attributes
    ----------
    controls
        Volts, or the codes of switched parts, in the order of the board's `control_names`.
    """

    def __init__(self, settings: Settings, index: int) -> None:
        self.circuit, self.options = settings.circuit, settings.options
        self.matching = settings.matching
        self.controls: RealArray = settings.controls[index]
        self._alone = settings[index : index + 1]
        self._network = BoardNetwork(self.circuit, self.controls)
        baseband, antenna = np.eye(self.circuit.rf_ports)[None], self.options.antenna
        transmitter = Transmitter(baseband, (self._network,), antenna=antenna)
        super().__init__(settings.links[index], transmitter)

    @property
    def network(self) -> BoardNetwork:
        """The board at this setting."""
        return self._network

    @property
    def codes(self) -> IndexArray:
        """The DAC code of each varactor, or a switched part's own code."""
        return self._alone.codes[0, :]

    @property
    def ideal_sum_rate(self) -> float:
        """What an ideal MiLAC with the same matching gives on this link."""
        return float(self._alone.ideal_sum_rates[0])

    @property
    def _objective_band(self) -> RealArray:
        band = self.options.frequencies
        return np.array([self.frequency]) if band is None else band

    @property
    def ideal_objective_value(self) -> float:
        """The `objective_value` of an ideal MiLAC with the same matching."""
        return float(self._alone.ideal_objective_values[0])

    @property
    def band_sum_rate(self) -> float:
        """The mean sum rate over the frequencies that it was tuned for."""
        return float(self._alone.band_sum_rates[0])

    @property
    def warnings(self) -> tuple[str, ...]:
        """What falls short."""
        return self._alone.warnings

    def power_handling(self) -> PowerHandling:
        """The input power at which the first varactor is driven into conduction or breakdown."""
        return power_handling(self.network, self.options.antenna)

    def distortion(self, power: Typed, port: int = 1, spacing: Typed = "20MHz") -> Distortion:
        """The products of two equal tones of this total power into one RF port, counted from 1."""
        if self.options.antenna is not None:
            warn("The distortion is that with matched antennas, and not with this setting's array.")
        return self.network.distortion(power, port, spacing)

    def monte_carlo_yield(
        self,
        tolerance: float = 0.02,
        min_rate: float | None = None,
        boards: int = 1000,
        seed: int = 0,
        *,
        retune: bool = False,
        progress: bool = True,
    ) -> Yield:
        """How many boards reach `min_rate`, which is 90 % of the sum rate by default.

        Each part's value is drawn evenly within ±`tolerance` (0.02 is 2 %), on its own. The boards
        keep this setting's controls. With `retune`, each is tuned anew from there, as it could be
        after a calibration.
        """
        kept = super().monte_carlo_yield(tolerance, min_rate, boards, seed)
        if not retune:
            return kept
        drawn = kept.tolerance, len(kept.sum_rates), seed
        rates = retuned_rates(self.network, self.link, self.options, *drawn, progress)
        return replace(kept, sum_rates=rates, retuned=True)

    def to_frame(self) -> pd.DataFrame:
        """The control of each tunable branch."""
        return self.network.to_frame()

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain numbers and lists."""
        alone = self._alone.to_dict()
        return {
            "matching": self.matching,
            "frequency": self.frequency,
            "sum_rate": self.sum_rate,
            "ideal_sum_rate": self.ideal_sum_rate,
            "band_sum_rate": self.band_sum_rate,
            "expected_sum_rate": self.expected_sum_rate,
            "sum_rate_p5": self.sum_rate_p5,
            **attained_by(self).to_dict(),
            "rates": self.rates().tolist(),
            "transmission_coefficient": self.transmission_coefficient,
            "return_loss_db": self.return_loss_db().tolist(),
            "power_limit_dbm": alone["power_limits_dbm"][0],
            "controls": dict(zip(self.circuit.control_names, self.controls.tolist(), strict=True)),
            "dac_codes": alone["dac_codes"],
            "warnings": alone["warnings"],
        }

    def save(
        self,
        out: PathLike,
        *,
        force: bool = False,
        sweep: str | ArrayLike | None = None,
        version: int = 1,
        form: str = "ri",
    ) -> list[Path]:
        """Write the board at this setting as a Touchstone file, a netlist and a test bench."""
        points = None if sweep is None else parse_sweep(sweep)
        return write_setting(self.network, out, force, points, version, form, self.circuit.title)

    def _tables(self) -> list[Table]:
        return [Table("Setting", facts_of(self._alone)), users_of(self)]

    def _page(self) -> Page:
        return self._alone._page()  # noqa: SLF001


class Settings(Sequence[Setting], Reported):
    """A board's settings for many links. Each item is a `Setting`, and a slice is `Settings`.

    Attributes
    ----------
    controls
        Shape (links, controls): volts, or the codes of switched parts.
    """

    def __init__(
        self,
        circuit: BoardDescription,
        links: Sequence[Link],
        controls: RealArray,
        options: TuningOptions,
        matching: str = "gim",
    ) -> None:
        self.circuit, self.links, self.controls = circuit, tuple(links), controls
        self.options, self.matching = options, matching
        controls.flags.writeable = False

    def __len__(self) -> int:
        return len(self.links)

    @overload
    def __getitem__(self, index: int) -> Setting: ...
    @overload
    def __getitem__(self, index: slice) -> Settings: ...
    def __getitem__(self, index: int | slice) -> Setting | Settings:
        if not isinstance(index, slice):
            return Setting(self, range(len(self))[index])
        chosen = self.links[index], self.controls[index]
        return Settings(self.circuit, *chosen, self.options, self.matching)

    @cached_property
    def _figures(self) -> SettingFigures:
        return figures_of(self.circuit, self.links, self.controls, self.options)

    @property
    def sum_rates(self) -> RealArray:
        """Each link's weighted sum rate, from the board's circuit at its frequency."""
        return self._figures.sum_rates

    @property
    def expected_sum_rates(self) -> RealArray:
        """Each link's mean sum rate over its channel's uncertainty, on fresh draws."""
        return self._figures.expected_sum_rates

    @property
    def sum_rates_p5(self) -> RealArray:
        """The sum rate that 95 % of those draws reach."""
        return self._figures.sum_rates_p5

    @property
    def _uncertain_rates(self) -> dict[str, RealArray]:
        if all(link.uncertainty is None for link in self.links):
            return {}
        return {"expected_sum_rate": self.expected_sum_rates, "sum_rate_p5": self.sum_rates_p5}

    @property
    def band_sum_rates(self) -> RealArray:
        """Each link's mean sum rate over the frequencies that it was tuned for."""
        return self._figures.band_sum_rates

    @property
    def return_loss_db(self) -> RealArray:
        """Each setting's return loss, at its worst RF port and frequency."""
        return self._figures.return_loss_db

    @cached_property
    def ideal_sum_rates(self) -> RealArray:
        """What an ideal MiLAC with the same matching gives on each link, as a mean rate."""
        return np.array([each.expected_sum_rate for each in self._ideal_precoders])

    @cached_property
    def _ideal_precoders(self) -> list[Precoder]:
        return ideal_precoders(self.links, self.circuit.frequency, self.options, self.matching)

    @property
    def _is_aimed(self) -> bool:
        return not all(link.aim.is_sum_rate for link in self.links)

    @cached_property
    def _attainments(self) -> list[Attainment]:
        return attainments_of(self.circuit, self.links, self.controls, self.options)

    @property
    def objective_values(self) -> RealArray:
        """Each link's objective, of the users' mean rates over the band and the channel's error."""
        return np.array([each.value for each in self._attainments])

    @cached_property
    def ideal_objective_values(self) -> RealArray:
        """The same for an ideal MiLAC with the same matching, or for one on each subcarrier."""
        pairs = zip(self.links, self._ideal_precoders, strict=True)
        return np.array([ideal_attainment(*p, self.options, self.matching).value for p in pairs])

    @property
    def least_user_rates(self) -> RealArray:
        """The least of those mean rates on each link."""
        return np.array([each.rates.min() for each in self._attainments])

    @property
    def _aimed_figures(self) -> dict[str, RealArray]:
        if not self._is_aimed:
            return {}
        return {"objective_value": self.objective_values, "least_user_rate": self.least_user_rates}

    def _objective_facts(self) -> list[tuple[str, str]]:
        groups: dict[object, list[Attainment]] = {}
        for each in self._attainments if self._is_aimed else ():
            groups.setdefault(each.link.aim.key, []).append(each)
        return [fact for group in groups.values() for fact in objective_facts(group)]

    @cached_property
    def power_limits(self) -> RealArray:
        """For each setting, the input power in watts at which the first varactor is overdriven."""
        return power_limits(self.circuit, self.controls, antenna=self.options.antenna)

    @property
    def codes(self) -> IndexArray:
        """The DAC code of each varactor, or a switched part's own code; −1 where there is none.

        Without a `dac_span`, the codes divide the diode's own range, and suit no real DAC.
        """
        codes = np.full(self.controls.shape, -1)
        for column, (_, part) in enumerate(self.circuit.controlled):
            if part.levels is not None:
                codes[:, column] = nearest(part.levels, self.controls[:, column]) + part.first_code
        return codes

    @cached_property
    def compared(self) -> Settings:
        """Up to a hundred settings, evenly spread, that the summary sets beside the ideal."""
        solves = len(getattr(self.links[0], "frequencies", [0])) if self._is_aimed else 1
        step = min(-(-len(self) * solves // _MOST_COMPARED), len(self))
        return self if step <= 1 else self[::step]

    @property
    def share_of_ideal(self) -> float:
        """The mean rate over the mean ideal rate, on the `compared` settings.

        With another objective, it compares that objective's values. For a function of your own,
        whose zero may lie anywhere, it is NaN.
        """
        if not all(link.aim.is_rate for link in self.links):
            return np.nan
        own, ideal = (each.sum() for each in compared_rates(self))
        return float(own / ideal) if ideal else 1.0

    @property
    def warnings(self) -> tuple[str, ...]:
        """What falls short."""
        found, target = [], self.options.return_loss_db
        if target is not None and (short := int((self.return_loss_db < target).sum())):
            found.append(
                f"The return loss is short of the target of {target:g} dB in {short:,} of "
                f"{counted(len(self), 'setting')}, and {self.return_loss_db.min():.1f} dB at "
                "worst. The tuner could not reach the target on this board."
            )
        watts = np.array([link.power if link.snr_db is None else 0.0 for link in self.links])
        if watts.any() and (over := int((watts > self.power_limits).sum())):
            found.append(
                f"In {over:,} of {counted(len(self), 'setting')}, the power of "
                f"{_dbm(watts.max())} drives a varactor into conduction or breakdown, so these "
                "small-signal rates do not hold. Lower the power, or set --bias-margin."
            )
        likely = self._figures.sum_rates_as_calibrated.mean()
        if likely < _NEARLY_ALL * self.sum_rates.mean():
            found.append(
                f"The board's model is not exact enough for so high an SNR. Its calibration error "
                f"of {self.circuit.calibration_error:g} leaves interference, so expect no more "
                f"than about {likely:.1f} bit/s/Hz."
            )
        return tuple(found + (shortfalls(self._attainments) if self._is_aimed else []))

    def to_frame(self) -> pd.DataFrame:
        """The table of controls.csv: a row for each link, with its rate and its controls."""
        import pandas as pd

        columns = dict(zip(self.circuit.control_names, self.controls.T, strict=True))
        return pd.DataFrame(
            {"sum_rate": self.sum_rates} | self._uncertain_rates | self._aimed_figures | columns
        ).rename_axis("setting")

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain numbers and lists, as `milacnet tune --json` prints them."""
        limits = self.power_limits
        return {
            "settings": len(self),
            "matching": self.matching,
            "mean_sum_rate": float(self.sum_rates.mean()),
            "share_of_ideal": plain(self.share_of_ideal),
            "objective": self.links[0].aim.name,
            **{f"{name}s": each.tolist() for name, each in self._aimed_figures.items()},
            "sum_rates": self.sum_rates.tolist(),
            "expected_sum_rates": self.expected_sum_rates.tolist(),
            "sum_rates_p5": self.sum_rates_p5.tolist(),
            "band_sum_rates": self.band_sum_rates.tolist(),
            "return_loss_db": self.return_loss_db.tolist(),
            "power_limits_dbm": [
                float(to_decibels(each)) + 30 if np.isfinite(each) else None for each in limits
            ],
            "dac_codes": code_meanings(self.circuit),
            "warnings": list(self.warnings),
        }

    def save(self, out: PathLike, *, force: bool = False, report: bool = True) -> list[Path]:
        """Write controls.csv and report.html, both or neither."""
        after = {"return_loss_db": np.round(self.return_loss_db, 3).tolist()}
        more = self._uncertain_rates | self._aimed_figures
        after |= {name: rates.tolist() for name, rates in more.items()}
        if self.options.frequencies is not None:
            after["band_sum_rate"] = self.band_sum_rates.tolist()
        if np.isfinite(self.power_limits).all():
            after["power_limit_dbm"] = np.round(to_decibels(self.power_limits) + 30, 2).tolist()
        before = {"sum_rate": self.sum_rates.tolist()}
        files: dict[str, Content] = {
            "controls.csv": lambda: controls_text(self.circuit, self.controls, before, after)
        }
        if report:
            files["report.html"] = partial(report_text, self)
        written = write_files(out, files, force, ours=TUNING_FILES)
        warn_if_no_span(self.circuit)
        return written

    def __repr__(self) -> str:
        return f"<Settings: {counted(len(self), 'link')}, {self.sum_rates.mean():.4f} bit/s/Hz>"

    def _tables(self) -> list[Table]:
        return [Table(counted(len(self), "setting"), facts_of(self))]

    def _page(self) -> Page:
        first, many = self[0], len(self) > 1
        tables = tables_of(self if many else first)
        if np.isfinite(self.power_limits).any():
            weakest = int(self.power_limits.argmin())
            (table,) = tables_of(self[weakest].power_handling())
            which = f" of the weakest setting (number {weakest})" if many else ""
            tables.append(Table(table.title + which, table.rows))
        return tuning_page(page_figures(self), tables, first)


def compared_rates(settings: Settings) -> ComparedRates:
    """What was maximised, on the board and on an ideal MiLAC, for the `compared` settings."""
    some = settings.compared
    if all(link.aim.is_sum_rate for link in settings.links):
        return ComparedRates(some.expected_sum_rates, some.ideal_sum_rates)
    return ComparedRates(some.objective_values, some.ideal_objective_values)


def page_figures(settings: Settings) -> TuningFigures:
    """What the reports show of these settings."""
    return TuningFigures(
        settings.circuit,
        settings.controls,
        settings.sum_rates,
        settings.expected_sum_rates,
        settings.return_loss_db,
        settings.power_limits,
        compared_rates(settings),
        settings.share_of_ideal,
        any(link.uncertainty for link in settings.links),
        settings.options.bias_margin,
        settings.warnings,
        next((link.aim for link in settings.links if not link.aim.is_sum_rate), None),
    )


def check_tuning_folder(out: PathLike, force: bool, report: bool = True) -> None:
    """Refuse, before the work, a folder that the settings could not be written to."""
    names = ["controls.csv", "report.html"] if report else ["controls.csv"]
    check_free(out, names, force, TUNING_FILES)


def _dbm(watts: float) -> str:
    return f"{to_decibels(watts) + 30:.1f} dBm"


def facts_of(settings: Settings) -> list[tuple[str, str]]:
    """The rows of the summary."""
    many, rates, compared = len(settings) > 1, settings.sum_rates, len(settings.compared)
    spread = f" on average, from {rates.min():.3f} to {rates.max():.3f}" if many else ""
    sample = f", on {compared} of the channels" if compared < len(settings) else ""
    aimed, ideal = settings._objective_facts(), f"an ideal MiLAC under {settings.matching.upper()}"  # noqa: SLF001
    share = (
        "Share of the ideal objective" if aimed else "Share of the ideal rate",
        f"{100 * settings.share_of_ideal:.1f} % of {ideal}{sample}",
    )
    if np.isnan(settings.share_of_ideal):
        own, best = (each.mean() for each in compared_rates(settings))
        share = "Beside the ideal", f"{own:.6g} against {best:.6g} for {ideal}{sample}"
    facts = [
        ("Link", describe_link(settings.links[0])),
        ("Sum rate", f"{rates.mean():.3f} bit/s/Hz{spread}"),
        *aimed,
        share,
    ]
    if any(link.uncertainty for link in settings.links):
        mean, low = settings.expected_sum_rates.mean(), settings.sum_rates_p5.mean()
        facts.insert(2, ("Over the uncertainty", f"mean {mean:.3f}, 5th percentile {low:.3f}"))
    if (band := settings.options.frequencies) is not None:
        mean = settings.band_sum_rates.mean()
        facts.append(("Over the band", f"{mean:.3f} bit/s/Hz, {format_span(band, 'Hz', digits=7)}"))
    facts.append(("Return loss", f"{settings.return_loss_db.min():.1f} dB at the worst RF port"))
    limits = settings.power_limits
    if limits.min() < _NO_POWER:
        advice = "none, as a bias is at its varactor's highest voltage; set --bias-margin 1V"
        facts.append(("Power handling", advice))
    elif np.isfinite(limits).all():
        median = _dbm(float(np.median(limits)))
        spread = f" in the worst setting, and {median} at the median" if many else ""
        facts.append(("Power handling", f"{_dbm(limits.min())} of input power{spread}"))
    return facts + [("DAC codes", each) for each in code_meanings(settings.circuit)]
