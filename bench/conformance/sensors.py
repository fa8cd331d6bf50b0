"""Sensor summaries as they are written for Dataflow."""

from collections.abc import Iterable
from statistics import fmean
from typing import Any

import apache_beam as beam
from apache_beam.transforms.window import FixedWindows

from conformance.records import WINDOW_SECONDS, Record, format_time, format_window


def to_summary(
    group: tuple[tuple[str, str], Iterable[Record]], window: Any = beam.DoFn.WindowParam
) -> Record:
    (source_id, metric), readings = group
    values, times = zip(*((reading["value"], reading["event_time"]) for reading in readings), strict=True)
    return {
        "source_id": source_id,
        "metric": metric,
        "period_start": format_time(window.start.micros // 1000),
        "window": format_window(window.start.micros // 1000, window.end.micros // 1000),
        "count": len(values),
        "min": min(values),
        "avg": fmean(values),
        "max": max(values),
        "min_event_time": format_time(min(times) * 1000),
        "max_event_time": format_time(max(times) * 1000),
    }


def summaries(readings: Any) -> Any:
    return (
        readings
        | "Key by source" >> beam.Map(lambda reading: ((reading["source_id"], reading["metric"]), reading))
        | "Window readings" >> beam.WindowInto(FixedWindows(WINDOW_SECONDS))
        | "Group readings" >> beam.GroupByKey()
        | "Summarise" >> beam.Map(to_summary)
    )
