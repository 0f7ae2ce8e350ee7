#!/usr/bin/env python3
"""Check that the sources keep to the layers that src/README.md lists.

A module is a .c file with its header. It depends on the modules whose headers it includes, and on
those that define the functions which its header declares.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

# What only these files may mention.
SECRETS = {
    "the layout of a group of edges": (
        r"(->|\.)(target|along|across|shadow|codes)\[|->(core|anchor)\b|FINGER_BARE_",
        r"kernel/|model/group\.",
    ),
    "a particular metric": (
        r"[!=]= FINGER_(L2|IP|COSINE|L1|HAMMING|JACCARD)\b",
        r"model/|train/",
    ),
}


def module(path: str) -> str:
    return path.removesuffix(".c").removesuffix(".h")


def dependencies(texts: dict[str, str]) -> dict[str, set[str]]:
    definers = {
        function: module(path)
        for path, text in texts.items()
        if path.endswith(".c")
        for function in re.findall(r"^(finger_\w+)\(", text, re.MULTILINE)
    }
    found: dict[str, set[str]] = {module(path): set() for path in texts}
    for path, text in texts.items():
        included = {module(header) for header in re.findall(r'^#include "(.*)"', text, re.MULTILINE) if header in texts}
        declared = re.findall(r"^extern [^(;]*\b(finger_\w+)\(", text, re.MULTILINE)
        # The kernel's one header stands for all of its variants.
        defining = {definers[name] for name in declared if name in definers and not path.startswith("kernel/")}
        found[module(path)] |= (included | defining) - {module(path)}
    return found


def faults(source: Path) -> Iterator[str]:
    layers = re.findall(r"^\| `(\w+)/` \|", (source / "README.md").read_text(), re.MULTILINE)
    texts = {str(path.relative_to(source)): path.read_text() for path in sorted(source.glob("*/*.[ch]"))}
    folders = {path.partition("/")[0] for path in texts}
    if not texts or folders != set(layers):
        yield f"the README lists the folders {sorted(layers)}, but there are {sorted(folders)}"
        return

    needs = dependencies(texts)
    for user, used in needs.items():
        for other in sorted(used):
            if layers.index(other.partition("/")[0]) > layers.index(user.partition("/")[0]):
                yield f"{user} depends on {other}, which is in a later folder"
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        yield "these form a circle: " + " <- ".join(error.args[1])

    for secret, (pattern, keepers) in SECRETS.items():
        for path, text in texts.items():
            if not re.match(keepers, path) and (match := re.search(pattern, text)):
                yield f"{path} knows {secret}: {match[0]}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
