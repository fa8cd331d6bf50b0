"""The join on Beam's FnApiRunner, in its plainest and fastest form. Usage: see timed_join."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms.window import FixedWindows, TimestampedValue
from apache_beam.utils.timestamp import Timestamp

from conformance.records import WINDOW_SECONDS, Record, format_window
from peers.timed_join import KEPT, MEMBERS, keep, time_join


def members_in(line: str) -> Iterator[Any]:
    message = json.loads(line)
    timestamp = Timestamp(micros=message["publishTimeMs"] * 1000)
    for record in message["records"]:
        if record["member_id"] is not None:
            yield TimestampedValue((record["member_id"], (message["topic"], record)), timestamp)


def to_arrival(group: tuple[str, Iterable[Any]], window: Any = beam.DoFn.WindowParam) -> Iterator[str]:
    member_id, tagged = group
    sides: dict[str, list[Record]] = {"parking": [], "checkin": []}
    for side, record in tagged:
        sides[side].append(record)
    if sides["parking"] and sides["checkin"]:
        edges = format_window(window.start.micros // 1000, window.end.micros // 1000)
        yield json.dumps({"member_id": member_id, "member": MEMBERS.get(member_id), "window": edges, **sides})


def join(messages: Path) -> list[str]:
    with beam.Pipeline(FnApiRunner(), PipelineOptions([])) as pipeline:
        _ = (
            pipeline
            | beam.io.ReadFromText(str(messages))
            | beam.FlatMap(members_in).with_output_types(tuple[str, Any])
            | beam.WindowInto(FixedWindows(WINDOW_SECONDS))
            # One of these over tagged records takes fewer steps than CoGroupByKey.
            | beam.GroupByKey()
            | beam.FlatMap(to_arrival)
            | beam.Map(keep)
        )
    return KEPT


if __name__ == "__main__":
    time_join(join)
