"""The synsets of WordNet 3.0 (Princeton University)."""

from functools import cache

from bench.datasets.packages import debian_package


@cache
def synsets() -> list[tuple[str, str]]:
    """The first word and the gloss of each, in lower case, since the models do not tell case apart."""
    directory = debian_package("wordnet-base") / "usr/share/wordnet"
    return [
        (line.split()[4].partition("(")[0].replace("_", " "), line.partition(" | ")[2].strip())
        for part in ("noun", "verb", "adj", "adv")
        for line in (directory / f"data.{part}").read_text("latin-1").lower().splitlines()
        if " | " in line
    ]
