"""One pass over the lines of a Touchstone file, which checks each and sorts it by kind."""

import io
import math
import re
from dataclasses import dataclass, field

from milacnet.errors import InputError

_OPTIONS = {
    "unit": ("hz", "khz", "mhz", "ghz"),
    "parameter": ("s", "y", "z", "g", "h"),
    "form": ("ri", "ma", "db"),
}
_KEYWORDS = (
    "version",
    "number of ports",
    "two-port data order",
    "number of frequencies",
    "number of noise frequencies",
    "matrix format",
    "reference",
    "network data",
    "noise data",
    "end",
)
# "Port[1] = RF1", "Port 1 : RF1", or "Port1::RF1", which is a name as a whole.
_PORT_NAME = re.compile(
    r"\s*(?=port ?\[? ?(\d{1,5}) ?\]? *[=:])(?:[^=:]*[=:](?!:)\s*)?(.+)", re.IGNORECASE
)
_MOST_COMMENTS = 10_000


@dataclass
class Rows:
    """Lines of numbers: their clean text, and for each its line number, count and first value."""

    text: list[str] = field(default_factory=list)
    line: list[int] = field(default_factory=list)
    count: list[int] = field(default_factory=list)
    first: list[float] = field(default_factory=list)


class Scan:
    """What a Touchstone file says.

    Attributes
    ----------
    impedances
        The numbers of each of HFSS's `! Port Impedance` comments.
    """

    def __init__(self, text: str, name: str) -> None:
        self.name, self.line = name, 0
        self.options: dict[str, str] | None = None
        self.keywords: dict[str, str] = {}
        self.resistances: list[complex] = []
        self.references: list[float] = []
        self.impedances: list[list[float]] = []
        self.port_names: dict[int, str] = {}
        self.comments: list[str] = []
        self.data, self.noise = Rows(), Rows()
        self._section, self._in_impedances = "", False
        for self.line, raw in enumerate(io.StringIO(text), start=1):
            content, mark, comment = raw.partition("!")
            content = content.strip()
            if self._section == "information":
                self._section = "" if _keyword(content)[0] == "end information" else self._section
            elif content:
                self._in_impedances = False
                self._content(content)
            elif mark:
                self._comment(comment.rstrip())

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}, line {line or self.line}: {problem}")

    def _content(self, content: str) -> None:
        if self._section == "end":
            raise self.error("there is more after [End].")
        if content[0] == "#":
            self._option_line(content[1:])
        elif content[0] == "[":
            self._keyword_line(content)
        elif self._section == "reference":
            self._reference(content)
        else:
            rows = self.noise if self._section == "noise data" else self.data
            content, values = self._numbers(content)
            rows.text.append(content)
            rows.line.append(self.line)
            rows.count.append(len(values))
            rows.first.append(values[0])

    def _numbers(self, content: str) -> tuple[str, list[float]]:
        """A line as scikit-rf can parse it, and its values."""
        try:
            values = list(map(float, content.split()))
            if math.isfinite(sum(values)) and "_" not in content:
                return content, values
        except ValueError:
            pass
        separators = "." in content or re.search(r",\s|,\S*,", content)
        tokens = content.replace(",", " " if separators else ".").replace(";", " ").split()
        values = []
        for place, token in enumerate(tokens):
            value = _number(token)
            decibels = (self.options or {}).get("form") == "db" and (len(tokens) - place) % 2 == 0
            if value == -math.inf and decibels:
                value = -9999.0
            if value is None:
                raise self.error(f"{token[:30]!r} is not a number. Is this a Touchstone file?")
            if not math.isfinite(value):
                raise self.error(f"{token[:30]} is not a finite number (NaN or infinity).")
            values.append(value)
        if not values:
            raise self.error(f"{content[:30]!r} holds no number.")
        return " ".join(map(repr, values)), values

    def _option_line(self, content: str) -> None:
        options: dict[str, str] = {}
        resistances = []
        content = re.sub(r"\br\s*=?\s*(?=[-+(.\d])|ohms?\b|ω", " ", content.lower())
        for token in content.split():
            kind = next((kind for kind, words in _OPTIONS.items() if token in words), None)
            if kind is not None and options.setdefault(kind, token) == token:
                continue
            value = _impedance(token)
            if value is None:
                raise self.error(
                    f"the option line cannot be read at {token[:30]!r}; "
                    "it should be like '# GHz S MA R 50'."
                )
            resistances.append(self._positive(value))
        if self.options is None and self.data.text:
            raise self.error("the option line comes after the data.")
        if self.options is None:
            self.options, self.resistances = options, resistances
        elif self.data.text and (options, resistances) != (self.options, self.resistances):
            raise self.error("a second, different option line follows data; are two files joined?")

    def _positive(self, impedance: complex) -> complex:
        if not 0 < impedance.real <= abs(impedance) < math.inf:
            raise self.error(
                f"the reference impedance must be above 0 and finite, not {impedance.real:g}."
            )
        return impedance

    def _keyword_line(self, content: str) -> None:
        keyword, value = _keyword(content)
        if keyword == "begin information":
            self._section = "information"
            return
        if keyword == "mixed-mode order":
            raise self.error("the data are mixed-mode; export single-ended S-parameters.")
        if keyword not in _KEYWORDS:
            raise self.error(f"{content[:40]!r} is not a Touchstone keyword that can be read.")
        if keyword in self.keywords:
            raise self.error(f"[{keyword}] comes twice.")
        self.keywords[keyword], self._section = value, keyword
        if keyword == "reference" and value:
            self._reference(value)

    def _reference(self, content: str) -> None:
        self.references += [self._positive(value).real for value in self._numbers(content)[1]]

    def _comment(self, comment: str) -> None:
        """After the first data, only HFSS's port impedances matter. Prose never counts as those."""
        if not self.data.text:
            if named := _PORT_NAME.match(comment):
                self.port_names[int(named[1])] = named[2]
            elif len(self.comments) < _MOST_COMMENTS:
                self.comments.append(comment)
            return
        words = comment.strip().lower()
        starts = words.startswith("port impedance")
        if starts or self._in_impedances:
            found = [_number(token) for token in words.removeprefix("port impedance").split()]
            values = [value for value in found if value is not None]
            self._in_impedances = len(values) == len(found) > starts
            if self._in_impedances and starts:
                self.impedances.append(values)
            elif self._in_impedances:
                self.impedances[-1] += values


def _keyword(content: str) -> tuple[str, str]:
    keyword, _, value = content[1:].lower().partition("]")
    return " ".join(keyword.split()), value.strip()


def _number(token: str) -> float | None:
    try:
        return float(
            token.lower().replace("d", "e").replace(",", ".").replace("−", "-").replace("_", "?")
        )
    except ValueError:
        return None


def _impedance(token: str) -> complex | None:
    try:
        return complex(token) if "j" in token else _number(token)
    except ValueError:
        return None
