"""Ratios, merging the results of several runs, and publishing them."""

from dataclasses import replace

import pytest

from bench.console import BenchError
from bench.publish import publish
from bench.results import Outcome, Results, number, ratio, read
from bench.sweep import Point


def save(directory, name="own", rows=1000, **outcomes):
    Results(name, name.title(), rows, 8, "l2", outcomes).merge_into(directory)


def build(seconds):
    return Outcome([{"finger, s": number(seconds), "pgvector, s": "30", "Speed-up": ratio(30, seconds), "Note": ""}])


SEARCH = Outcome([{"Recall": "0.9"}], {"finger": [Point(10, 0.9, 1e-4), Point(20, 1.0, 2e-4)]})


def test_figures_have_three_digits_and_a_missing_one_is_not_zero():
    values = [None, 0, 0.01234, 5, 99.94, 99.96, 12345.6]
    assert list(map(number, values)) == ["-", "0", "0.0123", "5.00", "99.9", "100", "12,346"]
    pairs = [(1, 4), (100, 8), (800, 2), (None, 1), (1, None)]
    assert [ratio(*pair) for pair in pairs] == ["0.25x", "12.5x", "400x", "-", "-"]


def test_results_for_other_rows_are_not_merged(tmp_path):
    save(tmp_path, search=SEARCH)
    save(tmp_path, rows=2000, build=build(6.0))
    assert list(read(tmp_path / "own.json").outcomes) == ["build"]


def test_only_what_was_measured_is_published(tmp_path):
    save(tmp_path, "sift", search=SEARCH, build=build(5.0))
    save(tmp_path, "fashion", build=build(6.0))
    (tmp_path / "fashion.png").write_text("stale")
    publish(tmp_path)
    lines = (tmp_path / "results.md").read_text().splitlines()
    headings = [line.removeprefix("### ") for line in lines if line.startswith("#")]
    assert headings == ["At equal recall", "Build time and size", "The machine"]
    assert [line.split()[1] for line in lines if "1,000 x 8" in line and line[0] == "|"] == ["Sift", "Fashion", "Sift"]
    assert [path.name for path in tmp_path.glob("*.png")] == ["sift.png"]


def test_a_later_run_replaces_only_its_own_experiments(tmp_path):
    save(tmp_path, search=SEARCH, build=build(5.0))
    save(tmp_path, build=build(6.0))
    assert read(tmp_path / "own.json").outcomes == {"search": SEARCH, "build": build(6.0)}


def test_publishing_replaces_the_marked_part_and_shows_a_loss(tmp_path):
    save(tmp_path, search=SEARCH, build=build(60.0))
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- begin results -->\nstale\n<!-- end results -->\nafter\n")
    publish(tmp_path, page)
    text = page.read_text()
    assert text.startswith("before\n<!-- begin results -->\n")
    assert text.endswith("\n<!-- end results -->\nafter\n")
    assert "stale" not in text
    assert "| Own (1,000 x 8, L2) | 60.0 | 30 | 0.50x |\n" in text
    assert "(page/own.png)" in text
    assert (tmp_path / "page" / "own.png").read_bytes().startswith(b"\x89PNG")


def test_sections_without_results_stay_with_their_plots_and_their_machine(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("<!-- begin results -->\n<!-- end results -->\n")
    old, new = {"CPU": "slow", "finger": "1"}, {"CPU": "slow", "finger": "2"}
    save(tmp_path / "a", "sift", search=replace(SEARCH, setting=old), vacuum=replace(build(5.0), setting=old))
    publish(tmp_path / "a", page)
    before = page.read_text()

    save(tmp_path / "b", "sift", build=replace(build(6.0), setting=new))
    for _ in range(2):
        publish(tmp_path / "b", page)
        text = page.read_text()
        added = text[text.index("### Build time") : text.index("### VACUUM")]
        assert text.replace(added, "") == before
        assert added.endswith("| 6.00 | 30 | 5.00x |\n\nMeasured with finger 2.\n\n")
        assert (tmp_path / "page" / "sift.png").exists()

    save(tmp_path / "b", "sift", search=replace(SEARCH, setting=new), vacuum=replace(build(5.0), setting=new))
    publish(tmp_path / "b", page)
    assert "Measured with" not in page.read_text()
    assert "| finger | 2 |" in page.read_text()


def test_a_page_without_markers_is_left_alone(tmp_path):
    save(tmp_path, build=build(5.0))
    page = tmp_path / "page.md"
    page.write_text("prose\n")
    with pytest.raises(BenchError, match="begin results"):
        publish(tmp_path, page)
    assert page.read_text() == "prose\n"
