"""Times one peer's join. Starting Python and reading the files are not counted."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

from conformance.records import Record, read_members

# Takes messages and members, and gives each arrival as JSON.
Join = Callable[[list[Record], dict[str, Record]], list[str]]

# Beam copies what a transform closes over, but finds an imported module's names in place.
KEPT: list[str] = []


def keep(arrival: str) -> None:
    KEPT.append(arrival)


def time_join(join: Join) -> None:
    """Reads the files named in the arguments, and prints the CPU seconds and then an arrival a line."""
    messages = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    members = read_members(Path(sys.argv[2]))
    started = time.process_time()
    arrivals = join(messages, members)
    print(time.process_time() - started, *arrivals, sep="\n")
