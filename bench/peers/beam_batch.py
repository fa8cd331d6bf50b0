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
from peers.timed_join import KEPT, keep, time_join

# A record with its side. One GroupByKey over both is faster than CoGroupByKey.
Tagged = tuple[str, Record]


def members_in(line: str) -> Iterator[Any]:
    message = json.loads(line)
    timestamp = Timestamp(micros=message["publishTimeMs"] * 1000)
    for record in message["records"]:
        if record["member_id"] is not None:
            yield TimestampedValue((record["member_id"], (message["topic"], record)), timestamp)


def to_arrival(
    group: tuple[str, Iterable[Tagged]], members: dict[str, Record], window: Any = beam.DoFn.WindowParam
) -> Iterator[str]:
    member_id, tagged = group
    sides: dict[str, list[Record]] = {"parking": [], "checkin": []}
    for side, record in tagged:
        sides[side].append(record)
    if sides["parking"] and sides["checkin"]:
        edges = format_window(window.start.micros // 1000, window.end.micros // 1000)
        yield json.dumps({"member_id": member_id, "member": members.get(member_id), "window": edges, **sides})


def join(messages: Path, members: dict[str, Record]) -> list[str]:
    with beam.Pipeline(FnApiRunner(), PipelineOptions([])) as pipeline:
        by_id = pipeline | "Members" >> beam.Create(members.items(), reshuffle=False)
        _ = (
            pipeline
            | beam.io.ReadFromText(str(messages))
            | beam.FlatMap(members_in).with_output_types(tuple[str, Tagged])
            | beam.WindowInto(FixedWindows(WINDOW_SECONDS))
            | beam.GroupByKey()
            | beam.FlatMap(to_arrival, beam.pvalue.AsDict(by_id))
            | beam.Map(keep)
        )
    return KEPT


if __name__ == "__main__":
    time_join(join)
