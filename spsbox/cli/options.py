"""The shared options. A command takes a group by naming it as a parameter's type:

    def box(path: InputPath, problem: Problem, budget: Budget, printing: Printing) -> None

A field is None where its flag was not given, so that it can be checked against a saved file.
"""

import csv
import math
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

NORMS = ("whitened", "plain")


def option(flag: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    """A typer option for use in `Annotated`. A switch has no metavar; the text states any default."""
    return typer.Option(
        *flag.split(), metavar=metavar or " ", help=text, rich_help_panel=panel, show_default=False
    )


InputPath = Annotated[
    str, typer.Argument(metavar="INPUT", help="A table (- for standard input) or a file that spsbox saved.")
]
Json = Annotated[bool, option("--json", None, "Print one JSON object instead of text.")]
Tol = Annotated[
    float,
    option("--tol", "T", "Precision: a bound may be too wide by this share of its interval (default 1e-6)."),
]
# Scripts pass one set of shared options to every command, also to those that have no use for this one.
UnusedTol = Annotated[float | None, typer.Option("--tol", hidden=True)]
SaveTo = Annotated[
    str | None, option("-o --output", "F.npz", "Save the result; every command takes the file as INPUT.")
]
CertifyTo = Annotated[
    str | None,
    option("--certificate", "F.json", "Write a proof of the bounds for spsbox verify. It reveals the data."),
]

_TABLE, _MODEL, _REGION, _BUDGET = "Reading a table", "Model", "Region", "Budget"
_NOT_WITH_A_FORMULA = {
    "y": "the response is left of ~",
    "x": "the regressors are right of ~",
    "intercept": "a formula has an intercept unless it says - 1",
    "degree": "write poly(x, 2) or I(x**2) in the formula",
    "arx": "a formula has no lags",
}


@dataclass(frozen=True)
class Reading:
    """How to read a table, where that cannot be told from the file."""

    skip: Annotated[int | None, option("--skip", "N", "Skip the first N lines.", _TABLE)] = None
    skip_footer: Annotated[
        int | None, option("--skip-footer", "N", "Skip the last N lines that are not empty.", _TABLE)
    ] = None
    skip_lines: Annotated[
        str | None, option("--skip-lines", "A-B,A-B", "Skip these lines, such as 2-5,9.", _TABLE)
    ] = None
    delimiter: Annotated[
        str | None, option("--delimiter", "D", "What separates columns: a character, tab or space.", _TABLE)
    ] = None
    decimal: Annotated[
        str | None, option("--decimal", "MARK", "The decimal mark: point or comma.", _TABLE)
    ] = None
    encoding: Annotated[
        str | None, option("--encoding", "NAME", "The text encoding, such as cp1252.", _TABLE)
    ] = None
    header: Annotated[
        bool | None, option("--header/--no-header", None, "Whether the first row holds names.", _TABLE)
    ] = None
    row_names: Annotated[
        bool | None,
        option("--row-names/--no-row-names", None, "Whether the first column names the rows.", _TABLE),
    ] = None
    sheet: Annotated[str | None, option("--sheet", "NAME", "The sheet of a workbook.", _TABLE)] = None
    missing: Annotated[
        str | None, option("--missing", "CODE,CODE", "Values that mean missing, such as -9999.", _TABLE)
    ] = None
    drop_missing: Annotated[
        bool | None, option("--drop-missing", None, "Drop rows that lack a value in a used column.", _TABLE)
    ] = None


@dataclass(frozen=True)
class Model:
    """Which columns play which part."""

    y: Annotated[str | None, option("--y", "COL", "The response (default: the last column).", _MODEL)] = None
    x: Annotated[str | None, option("--x", "COL,COL", "The regressors (default: all others).", _MODEL)] = None
    formula: Annotated[
        str | None, option("--formula", "TEXT", 'The model, such as "np.log(y) ~ x + C(group)".', _MODEL)
    ] = None
    arx: Annotated[
        str | None,
        option(
            "--arx",
            "NA,NB,NK",
            "A dynamic model, for rows in time order: y depends on its last NA values, and on NB values of "
            "each --x from NK rows back.",
            _MODEL,
        ),
    ] = None
    intercept: Annotated[
        bool | None, option("--intercept", None, "Add a constant term as the first parameter.", _MODEL)
    ] = None
    degree: Annotated[
        int | None, option("--degree", "D", "Add powers and cross terms up to degree D.", _MODEL)
    ] = None
    weights: Annotated[
        str | None, option("--weights", "COL", "A weight for each row, not made from the response.", _MODEL)
    ] = None
    groups: Annotated[
        str | None, option("--groups", "COL", "Rows with one label may have correlated noise.", _MODEL)
    ] = None
    endogenous: Annotated[
        str | None, option("--endogenous", "COL,COL", "Regressors that may depend on the noise.", _MODEL)
    ] = None
    instruments: Annotated[
        str | None,
        option(
            "--instruments",
            "COL,COL",
            "Columns that move with the endogenous ones, but not with the noise.",
            _MODEL,
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.degree is not None and self.degree < 1:
            raise ValueError(f"--degree must be at least 1, not {self.degree}")
        for field, reason in _NOT_WITH_A_FORMULA.items():
            if self.formula is not None and getattr(self, field) is not None:
                raise ValueError(f"--formula does not go with {flag_of(field)}: {reason}")
        if self.arx is not None:
            self.orders()
            if self.degree not in (None, 1):
                raise ValueError(
                    "--arx does not go with --degree; give a power of the input as another input"
                )

    def orders(self) -> tuple[int, int, int]:
        """--arx as numbers."""
        try:
            na, nb, nk = map(int, (self.arx or "").split(","))
        except ValueError:
            raise ValueError(
                f"--arx takes three whole numbers NA,NB,NK, such as 2,2,1, not {self.arx!r}"
            ) from None
        if min(na, nb, nk) < 0:
            raise ValueError(f"--arx takes no negative order or delay, but has {self.arx}")
        return na, nb, nk


@dataclass(frozen=True)
class Confidence:
    """The level, the seed and the region's shape."""

    level: Annotated[
        float | None, option("--level", "L", "The confidence level (default 0.95).", _REGION)
    ] = None
    m: Annotated[
        int | None,
        option(
            "--m",
            "M",
            "Compare the fit with M - 1 copies whose residuals have random signs. More is steadier "
            "and slower (default: 100, or as L needs).",
            _REGION,
        ),
    ] = None
    q: Annotated[
        int | None, option("--q", "Q", "Instead of --level: the level is exactly 1 - Q/M.", _REGION)
    ] = None
    seed: Annotated[
        int | None,
        option(
            "--seed", "S", "Seeds the random signs (default 0). Choose it before you see a result.", _REGION
        ),
    ] = None
    balanced: Annotated[
        bool | None,
        option(
            "--balanced",
            None,
            "Use signs with which the level holds for every seed. M is then a power of two (default 1024).",
            _REGION,
        ),
    ] = None
    norm: Annotated[
        str | None,
        option(
            "--norm",
            "NORM",
            "How misfit is measured: whitened (the default) ignores units; plain does not.",
            _REGION,
        ),
    ] = None
    search: Annotated[
        str | None,
        option(
            "--search",
            "LO:HI,...",
            "Limits known in advance: one range for all parameters, or one for each.",
            _REGION,
        ),
    ] = None
    constrain: Annotated[
        str | None,
        option(
            "--constrain", "TEXT,TEXT", 'Linear facts known in advance, such as "a >= 0, a + b = 1".', _REGION
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.norm is not None and self.norm not in NORMS:
            raise ValueError(f"--norm must be {' or '.join(NORMS)}, not {self.norm!r}")
        if self.level is not None and not 0 < self.level < 1:
            raise ValueError(f"--level must lie strictly between 0 and 1, such as 0.95, not {self.level}")
        for flag, value, least in (("--m", self.m, 2), ("--q", self.q, 1)):
            if value is not None and value < least:
                raise ValueError(f"{flag} must be at least {least}, not {value}")
        if self.level is not None and self.q is not None:
            raise ValueError("give either --level or --q, not both")
        self.search_box()

    def search_box(self) -> list[tuple[float, float]] | tuple[float, float] | None:
        """--search as the library takes it."""
        if self.search is None:
            return None
        ranges = [_range(part) for part in self.search.split(",")]
        return ranges[0] if len(ranges) == 1 else ranges


@dataclass(frozen=True)
class Signs:
    """Where the signs come from, besides the seed."""

    source: Annotated[
        str | None,
        option("--source", "NAME", "Name this table; tables to be merged need different names.", _REGION),
    ] = None
    signs: Annotated[
        str | None,
        option(
            "--signs", "FILE", "Your own random signs: for each row, a line with M - 1 of +1 or -1.", _REGION
        ),
    ] = None


@dataclass(frozen=True)
class Problem:
    """All that turns INPUT into a region; see `inputs.load_input`."""

    model: Model
    confidence: Confidence
    signs: Signs
    reading: Reading


@dataclass(frozen=True)
class Budget:
    """When to stop with a valid but looser result; see `progress.budgeted`."""

    time_limit: Annotated[
        float | None,
        option(
            "--time-limit",
            "S",
            "Stop after S seconds, with bounds that hold but are wider (default 60).",
            _BUDGET,
        ),
    ] = None
    memory_limit: Annotated[
        float | None, option("--memory-limit", "MB", "Stop at this much memory (default 1000).", _BUDGET)
    ] = None
    threads: Annotated[int | None, option("--threads", "N", "Use N threads (default: all).", _BUDGET)] = None

    def __post_init__(self) -> None:
        for name, value in given(self).items():
            check_positive(value, flag_of(name))


@dataclass(frozen=True)
class Printing:
    """The form of a result that has a table."""

    json: Json = False
    csv: Annotated[bool, option("--csv", None, "Print the result's table as CSV instead of text.")] = False

    def __post_init__(self) -> None:
        if self.json and self.csv:
            raise ValueError("give either --json or --csv, not both")

    @property
    def is_text(self) -> bool:
        return not (self.json or self.csv)


def given(group: Any) -> dict[str, Any]:
    """The fields of a group whose flags were given."""
    values = {field.name: getattr(group, field.name) for field in fields(group)}
    return {name: value for name, value in values.items() if value is not None}


def flag_of(field: str, value: object = True) -> str:
    return ("--no-" if value is False else "--") + field.replace("_", "-")


def check_positive(value: float | None, flag: str) -> None:
    if value is not None and not value > 0:
        raise ValueError(f"{flag} must be a positive number, not {value}")


def parse_names(text: str, flag: str) -> list[str]:
    """COL,COL as a list. A name with a comma goes in double quotes, as in a CSV file."""
    try:
        return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]
    except csv.Error:
        raise ValueError(f"{flag} must be column names separated by commas, not {text!r}") from None


def parse_numbers(text: str, flag: str) -> list[float]:
    """V,V,... as finite numbers, each the nearest double."""
    values = [_number(part, flag) for part in text.split(",")]
    if not all(map(math.isfinite, values)):
        raise ValueError(f"{flag} must hold finite numbers, not {text!r}")
    return values


def _number(text: str, flag: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise ValueError(f"{flag} has {text.strip()!r} where a number should be")
    return value


def _range(text: str) -> tuple[float, float]:
    """LO:HI, where a side left out is infinite."""
    sides = text.split(":")
    if len(sides) != 2:
        raise ValueError(f"--search takes ranges LO:HI separated by commas, such as -1:1,0:5, not {text!r}")
    lo = _number(sides[0].strip() or "-inf", "--search")
    hi = _number(sides[1].strip() or "inf", "--search")
    if lo > hi or lo == math.inf or hi == -math.inf:
        raise ValueError(f"--search has the reversed range {text.strip()}; write LO:HI")
    return lo, hi
