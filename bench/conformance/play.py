"""Plays seeded streams through the Beam pipeline, and prints each result as a line of JSON.

Usage: python -m conformance.play <plan.json>
"""

import json
import sys
from itertools import groupby
from pathlib import Path
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.testing.test_stream import TestStream
from apache_beam.transforms.window import TimestampedValue
from apache_beam.utils.timestamp import Timestamp

from conformance.records import Record, read_members
from conformance.sensors import summaries
from conformance.shop import bursts, outer_join, sprees, takings
from conformance.stadium import arrivals, line_answers

# A step is slow. Windows need few, but a timer must fire before the next record comes.
WINDOW_STEP_MS = 60_000
TIMER_STEP_MS = 5_000


def as_test_stream(messages: list[Record], step_ms: int) -> Any:
    """Stamps each record with its message's publish time, as ReadFromPubSub does. No record is late."""
    stream = TestStream()
    for step, group in groupby(messages, lambda message: message["publishTimeMs"] // step_ms):
        stream.advance_watermark_to(Timestamp(micros=step * step_ms * 1000))
        stream.add_elements(
            [
                TimestampedValue(
                    (message["topic"], record), Timestamp(micros=message["publishTimeMs"] * 1000)
                )
                for message in group
                for record in message["records"]
            ]
        )
    return stream.advance_watermark_to_infinity()


def print_result(result: Record, topic: str) -> None:
    sys.stdout.write(json.dumps({"topic": topic, "result": result}) + "\n")


def new_pipeline() -> Any:
    # The default runner would download a program.
    return beam.Pipeline("BundleBasedDirectRunner", PipelineOptions([], streaming=True))


def play_windows(plan: Record) -> None:
    members = read_members(Path(plan["membersPath"]))
    with new_pipeline() as pipeline:
        events = pipeline | as_test_stream(plan["messages"], WINDOW_STEP_MS)

        def read(*topics: str) -> Any:
            return events | f"Read {topics}" >> beam.FlatMapTuple(
                lambda topic, record: [record] if topic in topics else []
            )

        lookup = beam.pvalue.AsDict(pipeline | "Members" >> beam.Create(members.items()))
        sales = read("sales")
        fans = outer_join(sales, read("scans"))
        results = {
            "arrivals": arrivals(read("parking"), read("checkin"), lookup),
            "line-status": line_answers(read("observations", "area-check"), plan["lineRules"]),
            "sensor-summaries": summaries(read("temperature", "vibration")),
            "takings": takings(sales, plan["prices"]),
            "sprees": sprees(sales),
            "fans": fans,
            "buyers": fans | "Left only" >> beam.Filter(lambda group: group["left"]),
        }
        for topic, collection in results.items():
            collection | f"Print {topic}" >> beam.Map(print_result, topic)


def play_timers(messages: list[Record]) -> None:
    with new_pipeline() as pipeline:
        scans = pipeline | as_test_stream(messages, TIMER_STEP_MS) | beam.Values()
        bursts(scans) | beam.Map(print_result, "bursts")


def main() -> None:
    plan = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    play_windows(plan)
    play_timers(plan["timedScans"])


if __name__ == "__main__":
    main()
