"""The join on Bytewax. Usage: see timed_join."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import bytewax.operators as op
from bytewax.connectors.files import FileSource
from bytewax.dataflow import Dataflow
from bytewax.operators.windowing import EventClock, TumblingWindower, fold_window
from bytewax.testing import TestingSink, run_main

from conformance.records import EPOCH, WINDOW_SECONDS, Record, format_window
from peers.timed_join import MEMBERS, time_join

Event = tuple[datetime, str, Record]
Sides = dict[str, list[Record]]

WINDOW = timedelta(seconds=WINDOW_SECONDS)
WINDOW_MS = WINDOW_SECONDS * 1000
MESSAGES_PER_BATCH = 50


def split_by_member(line: str) -> list[tuple[str, Event]]:
    message = json.loads(line)
    time = EPOCH + timedelta(milliseconds=message["publishTimeMs"])
    return [
        (record["member_id"], (time, message["topic"], record))
        for record in message["records"]
        if record["member_id"] is not None
    ]


def no_sides() -> Sides:
    return {"parking": [], "checkin": []}


def add(sides: Sides, event: Event) -> Sides:
    _, topic, record = event
    sides[topic].append(record)
    return sides


def merge(first: Sides, second: Sides) -> Sides:
    return {topic: first[topic] + second[topic] for topic in first}


def join(messages: Path) -> list[str]:
    def to_arrival(group: tuple[str, tuple[int, Sides]]) -> str | None:
        member_id, (number, sides) = group
        if not (sides["parking"] and sides["checkin"]):
            return None
        window = format_window(number * WINDOW_MS, (number + 1) * WINDOW_MS)
        return json.dumps(
            {"member_id": member_id, "member": MEMBERS.get(member_id), "window": window, **sides}
        )

    flow = Dataflow("join")
    source = op.input("read", flow, FileSource(messages, batch_size=MESSAGES_PER_BATCH))
    events = op.flat_map("split", source, split_by_member)
    clock = EventClock(lambda event: event[0], wait_for_system_duration=WINDOW)
    windower = TumblingWindower(length=WINDOW, align_to=EPOCH)
    groups = fold_window("join", events, clock, windower, no_sides, add, merge, ordered=False)
    arrivals: list[str] = []
    op.output("keep", op.filter_map("inner", groups.down, to_arrival), TestingSink(arrivals))
    run_main(flow)
    return arrivals


if __name__ == "__main__":
    time_join(join)
