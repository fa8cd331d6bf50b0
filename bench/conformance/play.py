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
from conformance.stadium import arrivals, line_answers

WATERMARK_STEP_MS = 60_000


def as_test_stream(messages: list[Record]) -> Any:
    """Stamps each record with its message's publish time, as ReadFromPubSub does. No record is late."""
    stream = TestStream()
    for step, group in groupby(messages, lambda message: message["publishTimeMs"] // WATERMARK_STEP_MS):
        stream.advance_watermark_to(Timestamp(micros=step * WATERMARK_STEP_MS * 1000))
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


def play(messages: list[Record], members: dict[str, Record], line_rules: Record) -> None:
    # The default runner would download a program.
    with beam.Pipeline("BundleBasedDirectRunner", PipelineOptions([], streaming=True)) as pipeline:
        events = pipeline | as_test_stream(messages)

        def read(*topics: str) -> Any:
            return events | f"Read {topics}" >> beam.FlatMapTuple(
                lambda topic, record: [record] if topic in topics else []
            )

        lookup = beam.pvalue.AsDict(pipeline | "Members" >> beam.Create(members.items()))
        results = {
            "arrivals": arrivals(read("parking"), read("checkin"), lookup),
            "line-status": line_answers(read("observations", "area-check"), line_rules),
            "sensor-summaries": summaries(read("temperature", "vibration")),
        }
        for topic, collection in results.items():
            collection | f"Print {topic}" >> beam.Map(print_result, topic)


def main() -> None:
    plan = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    play(plan["messages"], read_members(Path(plan["membersPath"])), plan["lineRules"])


if __name__ == "__main__":
    main()
