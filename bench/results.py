"""What was measured, kept in one JSON file for each data set so that runs can be merged."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from bench.console import BenchError
from bench.sweep import Point

# A line of a table: the text of each cell, under its column's heading.
Row = dict[str, str]

MISSING = "-"


def number(value: float | None) -> str:
    """Three digits, or all that a whole number has."""
    if value is None:
        return MISSING
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}" if value else "0"


def micros(seconds: float | None) -> str:
    return number(None if seconds is None else seconds * 1e6)


def share(recall: float | None) -> str:
    return MISSING if recall is None else f"{recall:.3f}"


def ratio(dividend: float | None, divisor: float | None) -> str:
    if dividend is None or not divisor:
        return MISSING
    quotient = dividend / divisor
    return f"{quotient:.2f}x" if quotient < 9.995 else f"{number(quotient)}x"


@dataclass
class Outcome:
    """Of one experiment on one data set. Curves and spots are what the plots draw."""

    rows: list[Row]
    curves: dict[str, list[Point]] = field(default_factory=dict)
    spots: dict[str, list[float]] = field(default_factory=dict)
    setting: dict[str, str] = field(default_factory=dict)


@dataclass
class Results:
    name: str
    title: str
    rows: int
    dimensions: int
    metric: str
    outcomes: dict[str, Outcome] = field(default_factory=dict)

    @property
    def heading(self) -> str:
        metric = {"l2": "L2", "ip": "inner product"}.get(self.metric, self.metric)
        return f"{self.title} ({self.rows:,} x {self.dimensions:,}, {metric})"

    def _saved(self, directory: Path) -> dict[str, Outcome]:
        path = directory / f"{self.name}.json"
        return earlier.outcomes if path.exists() and (earlier := read(path)).rows == self.rows else {}

    def add(self, experiment: str, outcome: Outcome, directory: Path, key: str | None = None) -> None:
        """Take the outcome and save. With a key, the saved lines that have other values in that column stay."""
        if key and (earlier := self._saved(directory).get(experiment)):
            lines = {row[key]: row for row in (*earlier.rows, *outcome.rows) if key in row}
            outcome = replace(outcome, rows=list(lines.values()))
        self.outcomes[experiment] = outcome
        self.merge_into(directory)

    def merge_into(self, directory: Path) -> None:
        """Save, keeping the earlier outcomes of experiments that were not repeated, unless they had other rows."""
        path = directory / f"{self.name}.json"
        content = asdict(replace(self, outcomes=self._saved(directory) | self.outcomes))
        directory.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps(content, indent=1) + "\n")
        partial.rename(path)


def read(path: Path) -> Results:
    try:
        content = json.loads(path.read_text())
        outcomes = {
            experiment: Outcome(
                outcome["rows"],
                {name: [Point(**p) for p in points] for name, points in outcome["curves"].items()},
                outcome["spots"],
                outcome["setting"],
            )
            for experiment, outcome in content["outcomes"].items()
        }
        return Results(**content | {"outcomes": outcomes})
    except (ValueError, KeyError, TypeError) as error:
        raise BenchError(f"{path} is not a result of this benchmark ({error}); move it") from None
