"""Offers from Beam, reading from and writing to Google's Pub/Sub emulator.

Usage: python -m peers.beam_stream default|stateful <project> <name> <members.txt>
It reads the subscriptions <name>-parking and <name>-checkin, and writes to the topic <name>-offers.
"""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import apache_beam as beam
from apache_beam.coders import PickleCoder
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.trigger import AccumulationMode
from apache_beam.transforms.userstate import ReadModifyWriteStateSpec

from conformance.records import Record, read_members
from conformance.stadium import arrivals, keyed_in_windows, to_arrival

# This runner's watermark is the wall clock, so it would drop what it is still reading when a window ends.
KEEP_LATE_DATA = {"allowed_lateness": 60, "accumulation_mode": AccumulationMode.ACCUMULATING}


class FirstPair(beam.DoFn):
    """Gives a member's first pair in a window as soon as both records are there."""

    SIDES = ReadModifyWriteStateSpec("sides", PickleCoder())

    def process(
        self, event: tuple[str, Record], cell: Any = beam.DoFn.StateParam(SIDES)
    ) -> Iterator[tuple[str, dict[str, list[Record]]]]:
        member_id, record = event
        side = "parking" if "entry_time" in record else "checkin"
        sides = cell.read() or {}
        if side in sides:
            return
        sides[side] = [record]
        cell.write(sides)
        if len(sides) == 2:
            yield member_id, sides


def first_pairs(parking: Any, checkin: Any, members: dict[str, Record], **windowing: Any) -> Any:
    return (
        tuple(keyed_in_windows({"parking": parking, "checkin": checkin}, **windowing).values())
        | beam.Flatten()
        | beam.ParDo(FirstPair())
        | beam.Map(to_arrival, members)
    )


def main() -> None:
    form, project, name, members_path = sys.argv[1:]
    if not os.environ.get("PUBSUB_EMULATOR_HOST"):
        sys.exit("Set PUBSUB_EMULATOR_HOST: this benchmark must not reach Google Cloud.")
    join = {"default": arrivals, "stateful": first_pairs}[form]
    # The only local runner that reads Pub/Sub and needs no download.
    with beam.Pipeline("BundleBasedDirectRunner", PipelineOptions([], streaming=True)) as pipeline:
        parking, checkin = (
            pipeline
            | f"Read {topic}"
            >> beam.io.ReadFromPubSub(subscription=f"projects/{project}/subscriptions/{name}-{topic}")
            | f"Parse {topic}" >> beam.Map(json.loads)
            for topic in ("parking", "checkin")
        )
        (
            join(parking, checkin, read_members(Path(members_path)), **KEEP_LATE_DATA)
            | beam.Map(lambda offer: json.dumps(offer).encode())
            | beam.io.WriteToPubSub(f"projects/{project}/topics/{name}-offers")
        )
        print("Starting")


if __name__ == "__main__":
    main()
