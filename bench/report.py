"""Results as tables, for the terminal and for Markdown. Each experiment has one, for all data sets."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from bench.console import BenchError, format_table
from bench.experiments.catalog import EXPERIMENTS
from bench.results import MISSING, Outcome, Results, Row

_BEGIN, _END = "<!-- begin results -->", "<!-- end results -->"
_MACHINE = "The machine"
_PAGE_WIDTH = 110

# On a terminal, a wider one is shown as a list for each line.
_WIDEST_TABLE = 240


def _grid(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """The headings and the cells, without the columns that say nothing."""
    headings = dict.fromkeys(heading for row in rows for heading in row)
    header = [name for name in headings if any(row.get(name, "") not in ("", MISSING) for row in rows)]
    return header, [[row.get(name, "") for name in header] for row in rows]


def as_text(results: Results, experiment: str) -> str:
    title = f"{results.heading}: {EXPERIMENTS[experiment].title}"
    header, lines = _grid(results.outcomes[experiment].rows)
    text = format_table(header, lines)
    if text.find("\n") > _WIDEST_TABLE:
        blocks = ([f"{name}: {cell}" for name, cell in zip(header, line, strict=True) if cell] for line in lines)
        text = "\n\n".join("\n".join(block) for block in blocks)
    return f"\n{title}\n{text}\n"


def markdown_table(header: Sequence[str], rule: str, rows: Iterable[Sequence[str]]) -> list[str]:
    first, *rest = ("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (header, *rows))
    return [first, rule, *rest, ""]


def _table(rows: Sequence[Row]) -> list[str]:
    header, cells = _grid(rows)
    has_words = [
        any(re.search("[a-z]{2}", cell, re.IGNORECASE) for cell in column) for column in zip(*cells, strict=True)
    ]
    return markdown_table(header, "|" + "".join("---|" if words else "--:|" for words in has_words), cells)


def _paragraph(text: str) -> list[str]:
    return [*textwrap.wrap(text, _PAGE_WIDTH, break_long_words=False, break_on_hyphens=False), ""]


def _setting_rows(outcomes: Iterable[Outcome]) -> list[tuple[str, str]]:
    """Merged runs may differ in their setting; all of its values are then shown."""
    values: dict[str, set[str]] = {}
    for outcome in outcomes:
        for name, value in outcome.setting.items():
            values.setdefault(name, set()).add(value)
    return [(name, "; ".join(sorted(seen))) for name, seen in values.items()]


def _section(name: str, everything: Sequence[Results], plots: Mapping[str, Path]) -> list[str]:
    rows = [
        {"Set": "" if place else results.heading} | row
        for results in everything
        if name in results.outcomes
        for place, row in enumerate(results.outcomes[name].rows)
    ]
    if not rows:
        return []
    images = [f"![{caption}]({path})\n" for caption, path in plots.items()]
    return [*_paragraph(EXPERIMENTS[name].method), *_table(rows), *images]


def _departures(name: str, everything: Sequence[Results], machine: str) -> list[str]:
    """Says how an experiment's setting differs from what the section on the machine has."""
    outcomes = [results.outcomes[name] for results in everything if name in results.outcomes]
    others = [f"{what} {how}" for what, how in _setting_rows(outcomes) if f"| {what} | {how} |" not in machine]
    return _paragraph(f"Measured with {'; '.join(others)}.") if others else []


def as_markdown(everything: Sequence[Results], plots: Mapping[str, Mapping[str, Path]], earlier: str = "") -> str:
    """The plots are given by experiment, and then by their captions.

    Earlier sections stay unless there are results for them. While any stays, so does the one on the machine.
    """
    bodies = dict(re.findall(r"^### ([^\n]*)\n\n(.*?)\n?(?=^### |\Z)", earlier, re.MULTILINE | re.DOTALL))
    machine = bodies.pop(_MACHINE, "")
    fresh = {name: lines for name in EXPERIMENTS if (lines := _section(name, everything, plots.get(name, {})))}
    keeps_machine = machine and bodies.keys() - {EXPERIMENTS[name].title for name in fresh}
    for name, lines in fresh.items():
        departures = _departures(name, everything, machine) if keeps_machine else []
        bodies[EXPERIMENTS[name].title] = "\n".join(lines + departures)
    if not keeps_machine:
        outcomes = [outcome for results in everything for outcome in results.outcomes.values()]
        machine = "\n".join(markdown_table(("Measured on", ""), "|---|---|", _setting_rows(outcomes)))

    ordered = {each.title: bodies[each.title] for each in EXPERIMENTS.values() if each.title in bodies}
    return "\n".join(f"### {title}\n\n{body}" for title, body in (ordered | bodies | {_MACHINE: machine}).items())


def _region(page: Path) -> re.Match[str]:
    region = re.search(f"{_BEGIN}(.*){_END}", page.read_text() if page.exists() else "", re.DOTALL)
    if region is None:
        raise BenchError(f"{page} needs the lines {_BEGIN} and {_END} around its results")
    return region


def published(page: Path) -> str:
    """What stands between the page's two markers."""
    return _region(page)[1]


def splice(page: Path, markdown: str) -> None:
    """Replace what stands between the page's two markers."""
    region = _region(page)
    page.write_text(f"{region.string[: region.start(1)]}\n{markdown}\n{region.string[region.end(1) :]}")
