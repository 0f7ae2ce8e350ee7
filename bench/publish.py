"""Turn the saved results into plots and Markdown: `python -m bench.publish [PAGE]`."""

import argparse
from pathlib import Path

from bench import plots, report, results
from bench.console import BenchError, run_main, say
from bench.datasets.catalog import NAMES

DEFAULT_RESULTS = Path("bench/results")


def publish(directory: Path, page: Path | None = None) -> None:
    """Write beside the results, or into a page and a directory of the page's name."""
    saved = {path.stem: results.read(path) for path in sorted(directory.glob("*.json"))}
    if not saved:
        raise BenchError(f"there are no results in {directory}; run make bench first")
    everything = [saved.pop(name) for name in NAMES if name in saved]
    everything += sorted(saved.values(), key=lambda each: (each.title, each.rows))

    folder = directory if page is None else page.with_suffix("")
    drawings = [
        (experiment, each, f"{each.name}{suffix}.png", draw)
        for experiment, (suffix, draw) in plots.PLOTS.items()
        for each in everything
        if experiment in each.outcomes
    ]
    links: dict[str, dict[str, Path]] = {}
    for experiment, each, file, _ in drawings:
        links.setdefault(experiment, {})[each.heading] = Path(page.stem if page else ".", file)

    markdown = report.as_markdown(everything, links, report.published(page) if page else "")
    if page is None:
        (directory / "results.md").write_text(markdown)
    else:
        report.splice(page, markdown)
    folder.mkdir(exist_ok=True)
    for experiment, (suffix, _) in plots.PLOTS.items():
        # The plots of a section that stays on the page stay with it.
        for name in NAMES if page is None or experiment in links else ():
            (folder / f"{name}{suffix}.png").unlink(missing_ok=True)
    for _, each, file, draw in drawings:
        draw(each, folder / file)
    say(f"wrote {page or directory / 'results.md'} and the plots in {folder}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path, nargs="?", help="a Markdown page to update")
    parser.add_argument("--results", type=Path, default=DEFAULT_RESULTS, metavar="DIR")
    arguments = parser.parse_args()
    publish(arguments.results, arguments.page)


if __name__ == "__main__":
    run_main(main)
