"""The five experiments and the departures, on four builds of one data set."""

from collections.abc import Sequence

import numpy as np

from bench.console import BenchError, say
from bench.paper import training
from bench.paper.findings import Findings
from bench.paper.lab import Index, Lab
from bench.paper.pages import Floats, IndexPages, Mask
from bench.searcher import Searcher
from bench.sweep import LADDER, Schedule, at_recall, bracket, pinned, rate_at_recall, time_in_turns

_FIRST_EF_SEARCH = 20
_CURVE_POINTS = 5
_FIFTH_STEP = 4
_SAMPLE_PAIRS = 4096
_HIGHEST_RANK = 256
_COSINE_BINS = np.linspace(-1, 1, 41)
_CODING_PHASES = ("training basis", "projecting vectors", "encoding edges", "writing pages")
_GRAPH_PHASES = ("scanning table", "loading vectors", "linking graph")


def _bracket(searcher: Searcher, found: Findings) -> list[int]:
    return bracket(searcher, LADDER, found.recall, _FIRST_EF_SEARCH)


def _curve_steps(searcher: Searcher, found: Findings) -> Sequence[int]:
    """The values of ef_search that lead up to the recall."""
    return LADDER[: LADDER.index(_bracket(searcher, found)[-1]) + 1][-_CURVE_POINTS:]


def _mean_counts(searcher: Searcher, ef_search: int, columns: str) -> list[float]:
    swept, *means = np.mean(searcher.last_scans(ef_search, f"swept_nodes, {columns}"), axis=0)
    if swept > 0:
        raise BenchError(f"at ef_search {ef_search} the scan swept the index instead of searching; use more rows")
    return [float(mean) for mean in means]


def _count_reads(searcher: Searcher, found: Findings, name: str) -> None:
    curve = [(searcher.recall(ef), _mean_counts(searcher, ef, "node_reads")[0]) for ef in _bracket(searcher, found)]
    found.figures[f"reads, {name}"] = at_recall(curve, found.recall)


def _reads(lab: Lab, found: Findings, mode: str, name: str) -> None:
    with lab.searcher(mode) as searcher:
        _count_reads(searcher, found, name)


def _misses_by_step(plain: Searcher, found: Findings, graph: str) -> None:
    """Experiment 1. The last step that the server counts includes all later ones."""
    scans = plain.last_scans(_bracket(plain, found)[-1], "step_distances, step_misses")
    totals = np.zeros((2, max(len(distances) for distances, _ in scans)))
    for scan in scans:
        totals[:, : len(scan[0])] += scan
    distances, misses = totals
    steps = np.flatnonzero(distances)
    found.plot("steps", graph, (steps + 1).tolist(), (100 * misses[steps] / distances[steps]).tolist())
    found.figures[f"misses at the fifth, {graph}"] = misses[_FIFTH_STEP] / distances[_FIFTH_STEP]
    found.figures[f"misses from the fifth, {graph}"] = misses[_FIFTH_STEP:].sum() / distances[_FIFTH_STEP:].sum()


def _cosines(pages: IndexPages, found: Findings) -> None:
    """Experiment 2: the stored basis and calibration, on pairs drawn afresh."""
    pairs = training.residual_pairs(pages, training.sample_triples(pages, 2 * _SAMPLE_PAIRS, seed=1), pages.centre)
    true, projected = training.cosines(*pairs), training.projected_cosines(pairs, pages.basis())
    middles = ((_COSINE_BINS[1:] + _COSINE_BINS[:-1]) / 2).tolist()
    for name, values in {"true": true, "projected": projected, "matched": pages.calibration.match(projected)}.items():
        found.plot("cosines", name, middles, np.histogram(values, _COSINE_BINS, density=True)[0].tolist())
        found.figures[f"mean, {name}"] = values.mean()
        found.figures[f"deviation, {name}"] = values.std()
        found.figures[f"error, {name}"] = np.abs(values - true).mean()


def _correlations(pages: IndexPages, origin: Floats, scaled: bool, among: Mask | None) -> dict[int, float]:
    taught, judged = (
        training.residual_pairs(pages, training.sample_triples(pages, _SAMPLE_PAIRS, seed, among), origin)
        for seed in (2, 3)
    )
    residuals = np.vstack(taught)
    basis = training.singular_vectors(training.unit(residuals) if scaled else residuals)
    return training.correlations_by_rank(judged, basis[:_HIGHEST_RANK])


def _ranks(pages: IndexPages, found: Findings) -> None:
    """Experiment 3, and the rule in NumPy without each thing that finger's training adds."""
    found.figures |= {"rank": pages.rank, "correlation": pages.calibration.correlation}
    zero = np.zeros(pages.dims)
    for name, correlations in {
        "as finger trains": _correlations(pages, pages.centre, True, None),
        "not centred": _correlations(pages, zero, True, None),
        "not scaled": _correlations(pages, pages.centre, False, None),
        "as the paper trains": _correlations(pages, zero, False, pages.core),
    }.items():
        found.figures[f"rank, {name}"] = training.rank_by_rule(correlations)
        found.figures[f"correlation at 16, {name}"] = correlations[16]
        if name.startswith("as "):
            found.plot("ranks", name, correlations.keys(), correlations.values())


def _effective_distances(searcher: Searcher, index: Index, found: Findings, name: str) -> None:
    """One line of experiment 4."""
    recalls, costs = [], []
    for ef_search in _curve_steps(searcher, found):
        distances, estimates = _mean_counts(searcher, ef_search, "distances, estimates")
        recalls.append(searcher.recall(ef_search))
        costs.append(distances + estimates * index.pages.rank / index.pages.dims)
    found.plot("ablation", name, recalls, costs)
    found.figures[f"distances, {name}"] = at_recall(list(zip(recalls, costs, strict=True)), found.recall)


def _speed(searchers: dict[str, Searcher], found: Findings, graph: str, rounds: int) -> None:
    """Experiment 5."""
    entries = {mode: (searcher, _curve_steps(searcher, found)) for mode, searcher in searchers.items()}
    with pinned(searcher.backend for searcher in searchers.values()):
        curves = time_in_turns(f"timing, {graph}", entries, Schedule(rounds))
    for mode, curve in curves.items():
        found.plot("speed", f"{mode}, {graph}", [p.recall for p in curve], [1 / p.seconds for p in curve])
        found.figures[f"rate, {mode}, {graph}"] = rate_at_recall(curve, found.recall)


def _price(index: Index, found: Findings) -> None:
    """The rest of experiment 5."""
    coding, graph = (sum(index.phase_seconds[name] for name in names) for names in (_CODING_PHASES, _GRAPH_PHASES))
    found.figures["added build time"] = coding / graph
    found.figures["size"] = index.pages.slot_bytes / index.pages.slot_bytes_without_codes


def _published_method(lab: Lab, found: Findings, rounds: int) -> None:
    index = lab.build("code = int8, basis = svd")
    _price(index, found)
    _cosines(index.pages, found)
    _ranks(index.pages, found)
    say("searching")
    with lab.searcher("plain") as plain, lab.searcher("paper") as paper, lab.searcher("paper", False) as unmatched:
        _misses_by_step(plain, found, "filled")
        for name, searcher in {"plain": plain, "SVD, matched": paper, "SVD": unmatched}.items():
            _effective_distances(searcher, index, found, name)
        _count_reads(plain, found, "plain")
        _count_reads(paper, found, "paper, int8")
        _speed({"plain": plain, "paper": paper}, found, "filled", rounds)

    lab.keep_edges(index, index.pages.core)
    with lab.searcher("plain") as plain, lab.searcher("paper") as paper:
        _misses_by_step(plain, found, "unfilled")
        _speed({"plain": plain, "paper": paper}, found, "unfilled", rounds)

    index = lab.build(f"code = int8, basis = random, rank = {index.pages.rank}")
    for name, matching in {"random, matched": True, "random": False}.items():
        with lab.searcher("paper", matching) as searcher:
            _effective_distances(searcher, index, found, name)


def _halved_above(pages: IndexPages) -> Mask:
    """All edges of the bottom level, and above it m of each node's: core ones, then the nearest."""
    places = np.argsort(np.argsort(~pages.core, axis=1, kind="stable"), axis=1)
    kept: Mask = (pages.levels == 0)[:, None] | (places < pages.degree // 2)
    return kept


def _departures(lab: Lab, found: Findings) -> None:
    index = lab.build("code = sign")
    pages, found.default_basis = index.pages, index.info["basis"]
    found.figures["sign bytes"] = pages.code_bytes
    found.figures["core edges"] = pages.core[pages.levels == 0].sum(axis=1).mean()
    _reads(lab, found, "paper", "paper, sign")
    _reads(lab, found, "deferred", "default")
    found.figures[f"reads, {found.default_basis}"] = found.figures["reads, default"]
    for name, kept in {"unfilled": pages.core, "halved above": _halved_above(pages)}.items():
        lab.keep_edges(index, kept)
        _reads(lab, found, "deferred", name)

    other = "random" if found.default_basis == "svd" else "svd"
    lab.build(f"basis = {other}, rank = {pages.rank}")
    _reads(lab, found, "deferred", other)


def run(lab: Lab, found: Findings, rounds: int) -> None:
    _published_method(lab, found, rounds)
    _departures(lab, found)
