"""What the Python pipelines share, whatever runs them."""

import csv
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

Record = dict[str, Any]

EPOCH = datetime.fromtimestamp(0, UTC)
WINDOW_SECONDS = 30


@cache
def format_time(epoch_ms: int) -> str:
    time = EPOCH + timedelta(milliseconds=epoch_ms)
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def format_window(start_ms: int, end_ms: int) -> Record:
    return {"start": format_time(start_ms), "end": format_time(end_ms)}


def read_members(path: Path) -> dict[str, Record]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="|"))
    return {
        row.pop("member_id"): {**row, "parking_benefits": row["parking_benefits"] == "true"} for row in rows
    }
