"""Times one peer's join: python -m peers.<peer> <messages.jsonl> <members.txt>

Starting Python and reading the members are not counted, as they are not for Matchday.
"""

import gc
import sys
import time
from collections.abc import Callable
from pathlib import Path

from conformance.records import Record, read_members

# Takes a file with a message a line, and gives each arrival as JSON.
Join = Callable[[Path], list[str]]

# Beam copies what a transform closes over, but finds an imported module's names in place.
KEPT: list[str] = []
# Faster than a side input, whose loading would be counted.
MEMBERS: dict[str, Record] = {}


def keep(arrival: str) -> None:
    KEPT.append(arrival)


def time_join(join: Join) -> None:
    """Reads the files named in the arguments, and prints the CPU seconds and then an arrival a line."""
    MEMBERS.update(read_members(Path(sys.argv[2])))
    # Spares the collector the imports and the members.
    gc.freeze()
    started = time.process_time()
    arrivals = join(Path(sys.argv[1]))
    print(time.process_time() - started, *arrivals, sep="\n")
