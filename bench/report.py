"""Results as tables, for the terminal and for Markdown. Each experiment has one, for all data sets."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from bench.console import BenchError, format_table
from bench.experiments.catalog import EXPERIMENTS
from bench.results import MISSING, Results, Row

_BEGIN, _END = "<!-- begin results -->", "<!-- end results -->"
_PAGE_WIDTH = 110


def _grid(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """The headings and the cells, without the columns that say nothing."""
    headings = dict.fromkeys(heading for row in rows for heading in row)
    header = [name for name in headings if any(row.get(name, "") not in ("", MISSING) for row in rows)]
    return header, [[row.get(name, "") for name in header] for row in rows]


def as_text(results: Results, experiment: str) -> str:
    title = f"{results.heading}: {EXPERIMENTS[experiment].title}"
    return f"\n{title}\n{format_table(*_grid(results.outcomes[experiment].rows))}\n"


def markdown_table(header: Sequence[str], rule: str, rows: Iterable[Sequence[str]]) -> list[str]:
    first, *rest = ("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (header, *rows))
    return [first, rule, *rest, ""]


def _table(rows: Sequence[Row]) -> list[str]:
    header, cells = _grid(rows)
    has_words = [
        any(re.search("[a-z]{2}", cell, re.IGNORECASE) for cell in column) for column in zip(*cells, strict=True)
    ]
    return markdown_table(header, "|" + "".join("---|" if words else "--:|" for words in has_words), cells)


def _setting_rows(everything: Sequence[Results]) -> list[tuple[str, str]]:
    """Merged runs may differ in their setting; all of its values are then shown."""
    values: dict[str, set[str]] = {}
    for results in everything:
        for outcome in results.outcomes.values():
            for name, value in outcome.setting.items():
                values.setdefault(name, set()).add(value)
    return [(name, "; ".join(sorted(seen))) for name, seen in values.items()]


def as_markdown(everything: Sequence[Results], plots: Mapping[str, Mapping[str, Path]]) -> str:
    """The plots are given by experiment, and then by their captions."""
    lines = []
    for name, experiment in EXPERIMENTS.items():
        rows = [
            {"Set": "" if place else results.heading} | row
            for results in everything
            if name in results.outcomes
            for place, row in enumerate(results.outcomes[name].rows)
        ]
        if rows:
            method = textwrap.wrap(experiment.method, _PAGE_WIDTH, break_long_words=False, break_on_hyphens=False)
            lines += [f"### {experiment.title}", "", *method, "", *_table(rows)]
            lines += [f"![{caption}]({path})\n" for caption, path in plots.get(name, {}).items()]
    lines += ["### The machine", "", *markdown_table(("Measured on", ""), "|---|---|", _setting_rows(everything))]
    return "\n".join(lines)


def splice(page: Path, markdown: str) -> None:
    """Replace what stands between the page's two markers."""
    text = page.read_text() if page.exists() else ""
    region = re.search(f"{_BEGIN}(.*){_END}", text, re.DOTALL)
    if region is None:
        raise BenchError(f"{page} needs the lines {_BEGIN} and {_END} around its results")
    page.write_text(f"{text[: region.start(1)]}\n{markdown}\n{text[region.end(1) :]}")
