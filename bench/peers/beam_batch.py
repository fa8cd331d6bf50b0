"""The join on Beam's FnApiRunner. Usage: python -m peers.beam_batch <messages.json> <members.txt>"""

import json
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms.window import TimestampedValue
from apache_beam.utils.timestamp import Timestamp

from conformance.records import Record
from conformance.stadium import arrivals
from peers.timed_join import KEPT, keep, time_join


def split(message: Record) -> Iterator[Any]:
    timestamp = Timestamp(micros=message["publishTimeMs"] * 1000)
    for record in json.loads(message["data"]):
        yield TimestampedValue(record, timestamp)


def join(messages: list[Record], members: dict[str, Record]) -> list[str]:
    with beam.Pipeline(FnApiRunner(), PipelineOptions([])) as pipeline:
        parking, checkin = (
            pipeline
            | f"Read {topic}"
            >> beam.Create([each for each in messages if each["topic"] == topic], reshuffle=False)
            | f"Split {topic}" >> beam.FlatMap(split)
            for topic in ("parking", "checkin")
        )
        arrivals(parking, checkin, members) | beam.Map(json.dumps) | beam.Map(keep)
    return KEPT


if __name__ == "__main__":
    time_join(join)
