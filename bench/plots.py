"""Queries a second against recall, and against the size of the index."""

from collections.abc import Iterable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bench.experiments.sizes import RECALL as SIZES_RECALL
from bench.results import Results

_STYLES = {
    "finger": ("finger", "#d55e00", "o-"),
    "pgvector": ("pgvector HNSW", "#0072b2", "s-"),
    "pgvector 200": ("pgvector HNSW, ef_construction = 200", "#56b4e9", "s-"),
    "pgvectorscale": ("pgvectorscale", "#009e73", "D-"),
    "hnswlib": ("hnswlib, in memory", "#777777", "^--"),
    "SymphonyQG": ("SymphonyQG, in memory", "#cc79a7", "v--"),
}
_PEERS = ("pgvector200", "pgvectorscale", "hnswlib", "symphonyqg")
_RECALL_TICKS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999)


def misses(recalls: Iterable[float]) -> list[float]:
    """The x axis is the share of misses, in logarithms, which spreads out high recalls."""
    return [max(1 - recall, 1e-4) for recall in recalls]


def label_by_recall(axes: Axes) -> None:
    """Finish a plot of something against misses, both in logarithms."""
    fewest, most = axes.get_xlim()
    axes.set_xticks([1 - recall for recall in _RECALL_TICKS], map(str, _RECALL_TICKS))
    axes.set_xticks([], minor=True)
    axes.set_xlim(most, fewest)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel("recall@10")


def draw_curves(results: Results, path: Path) -> None:
    figure = Figure(figsize=(6.4, 4.0), layout="constrained")
    axes = figure.subplots()
    outcomes = [results.outcomes[name] for name in (*_PEERS, "search") if name in results.outcomes]
    curves = {name: curve for outcome in outcomes for name, curve in outcome.curves.items()}

    for name, (label, colour, style) in _STYLES.items():
        if name in curves:
            recalls = [point.recall for point in curves[name]]
            rates = [1 / point.seconds for point in curves[name]]
            axes.loglog(misses(recalls), rates, style, color=colour, label=label, markersize=4)
    label_by_recall(axes)
    axes.set(title=results.heading, ylabel="queries a second, one client")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def draw_sizes(results: Results, path: Path) -> None:
    figure = Figure(figsize=(6.4, 4.0), layout="constrained")
    axes = figure.subplots()
    spots = results.outcomes["sizes"].spots

    for (name, (size, rate)), marker in zip(spots.items(), "osD^v<>", strict=False):
        _, colour, _ = _STYLES[name.partition(",")[0]]
        axes.plot(size, rate, marker, color=colour, label=name, markersize=8)
    axes.set_xlim(0, 1.1 * axes.get_xlim()[1])
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set(title=results.heading, xlabel="index, bytes a row", ylabel=f"queries a second at recall {SIZES_RECALL}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2)
    figure.savefig(path, dpi=110)


# For each experiment with a plot: how its file's name ends, and what draws it.
PLOTS = {"search": ("", draw_curves), "sizes": ("-sizes", draw_sizes)}
