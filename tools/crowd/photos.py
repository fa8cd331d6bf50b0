"""The training folder: photos, labels.csv (file,people,source) and points.csv (file,x,y)."""

import csv
import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

# A row of x and y, in pixels, for each head.
Heads: TypeAlias = NDArray[np.float32]
NO_HEADS: Heads = np.zeros((0, 2), np.float32)
HELD_OUT_ONE_IN = 7


@dataclass(frozen=True)
class Photo:
    path: Path
    heads: Heads

    def open(self) -> Image.Image:
        return Image.open(self.path).convert("RGB")

    @property
    def is_held_out(self) -> bool:
        """By name, so that adding photos moves none across the split."""
        return zlib.crc32(self.path.name.encode()) % HELD_OUT_ONE_IN == 0


def read_photos(folder: Path) -> list[Photo]:
    heads: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with (folder / "points.csv").open() as points:
        for row in csv.DictReader(points):
            heads[row["file"]].append((float(row["x"]), float(row["y"])))
    with (folder / "labels.csv").open() as labels:
        names = [row["file"] for row in csv.DictReader(labels)]
    return [Photo(folder / name, np.array(heads[name], np.float32).reshape(-1, 2)) for name in names]
