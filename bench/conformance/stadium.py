"""The stadium pipeline as it is written for Dataflow. It shares no code with the services."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import apache_beam as beam
from apache_beam.coders import PickleCoder
from apache_beam.transforms.userstate import ReadModifyWriteStateSpec
from apache_beam.transforms.window import FixedWindows

from conformance.records import WINDOW_SECONDS, Record, format_window


def by_member(record: Record) -> Iterator[tuple[str, Record]]:
    if record["member_id"] is not None:
        yield record["member_id"], record


def has_both_sides(group: tuple[str, Mapping[str, Iterable[Record]]]) -> bool:
    _, sides = group
    return bool(sides["parking"]) and bool(sides["checkin"])


def to_arrival(
    group: tuple[str, Mapping[str, Iterable[Record]]],
    members: Mapping[str, Record],
    window: Any = beam.DoFn.WindowParam,
) -> Record:
    member_id, sides = group
    return {
        "member_id": member_id,
        "member": members.get(member_id),
        "window": format_window(window.start.micros // 1000, window.end.micros // 1000),
        "parking": list(sides["parking"]),
        "checkin": list(sides["checkin"]),
    }


def keyed_in_windows(sides: Mapping[str, Any], **windowing: Any) -> dict[str, Any]:
    return {
        side: records
        | f"Key {side}" >> beam.FlatMap(by_member)
        | f"Window {side}" >> beam.WindowInto(FixedWindows(WINDOW_SECONDS), **windowing)
        for side, records in sides.items()
    }


def arrivals(parking: Any, checkin: Any, members: Any, **windowing: Any) -> Any:
    """Members who both parked and checked in within one window. `members` is a side input or a dict."""
    return (
        keyed_in_windows({"parking": parking, "checkin": checkin}, **windowing)
        | "Join" >> beam.CoGroupByKey()
        | "Inner" >> beam.Filter(has_both_sides)
        | "Look up" >> beam.Map(to_arrival, members)
    )


class AnswerChecks(beam.DoFn):
    """Keeps each area's newest observation, and answers the area's checks from it."""

    NEWEST = ReadModifyWriteStateSpec("newest", PickleCoder())

    def process(
        self, event: tuple[str, Record], rules: Record, cell: Any = beam.DoFn.StateParam(NEWEST)
    ) -> Iterator[Record]:
        area, record = event
        newest = cell.read()
        if "observed_at" in record:
            if newest is None or record["observed_at"] > newest["observed_at"]:
                cell.write(record)
            return
        answer = {"transaction_id": record["transaction_id"], "area": area}
        if newest is None:
            yield {**answer, "status": "unknown", "people": None, "observed_at": None, "wait_seconds": None}
            return
        yield {
            **answer,
            "status": "busy" if newest["people"] >= rules["busy_at"] else "clear",
            "people": newest["people"],
            "observed_at": newest["observed_at"],
            "wait_seconds": round(newest["people"] * 60 / rules["served_per_minute"]),
        }


def line_answers(events: Any, rules: Record) -> Any:
    """`events` holds observations and area checks, in time order."""
    return (
        events
        | "Key by area" >> beam.Map(lambda event: (event["area"], event)).with_output_types(tuple[str, Any])
        | "Answer" >> beam.ParDo(AnswerChecks(), rules)
    )
