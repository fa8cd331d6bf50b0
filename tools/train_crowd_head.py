"""Writes assets/models/crowd-density.onnx: python tools/train_crowd_head.py <training folder> <cache file>"""

import argparse
from pathlib import Path
from random import Random

import numpy as np
import onnx
import torch
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from PIL import Image

from crowd.backbone import CHANNELS, STRIDE, Backbone, cut_backbone
from crowd.counter import Counter, fit_counter, save_counter
from crowd.head import train_head
from crowd.photos import Heads, Photo, read_photos
from crowd.slim import slim_down
from crowd.views import LONG_SIDE, VIEW_SIDE, View, draw_view, through_a_poor_camera
from weightless import WEIGHTS_FILE

ASSETS = Path(__file__).parent.parent / "assets" / "models"
DETR = "facebook/detr-resnet-50"
CROWD_SIZES = range(16, 601)
SLIMMING_VIEWS = 400


def view_at(index: int, photos: list[Photo], seed: int) -> View:
    return draw_view(photos, Random(f"{seed}/{index}"))


def cache_views(
    photos: list[Photo], backbone: Backbone, cache: Path, views: int, seed: int
) -> tuple[NDArray[np.uint8], list[Heads]]:
    """Each view has its own seed, so a second run only works out the features that the cache lacks."""
    shape = (VIEW_SIDE // STRIDE, VIEW_SIDE // STRIDE, CHANNELS)
    heads = []
    with cache.open("ab") as file:
        cached = file.tell() // int(np.prod(shape))
        file.truncate(cached * np.prod(shape))
        for index in range(views):
            picture, its_heads = view_at(index, photos, seed)
            heads.append(its_heads)
            if index >= cached:
                file.write(backbone.features_of(picture).tobytes())
    return np.memmap(cache, np.uint8, "r", shape=(views, *shape)), heads


def report(held_out: list[Photo], backbone: Backbone, counter: Counter, seed: int) -> None:
    def count(picture: Image.Image) -> float:
        width, height = (
            round(side * LONG_SIDE / max(picture.size) / STRIDE) * STRIDE for side in picture.size
        )
        features = backbone.features_of(picture.resize((width, height), Image.Resampling.BICUBIC))
        with torch.no_grad():
            return float(counter.head(torch.tensor(features)[None].float()).sum())

    random = Random(seed)
    crowds = [photo for photo in held_out if len(photo.heads) in CROWD_SIZES]
    true = np.array([len(photo.heads) for photo in crowds])
    clean = np.array([count(photo.open()) for photo in crowds])
    poor = np.array([count(through_a_poor_camera(photo.open(), random)) for photo in crowds])
    print(f"Mean error on {len(crowds)} held-out crowds: {np.mean(abs(clean / true - 1)):.1%}")
    print(f"Through a poor camera: {np.mean(abs(poor / true - 1)):.1%}")
    print("In photos of nobody:", [round(count(each.open()), 1) for each in held_out if len(each.heads) == 0])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of photos, labels.csv and points.csv")
    parser.add_argument(
        "cache", type=Path, help="0.6 MB a view; delete it when the photos or the seed change"
    )
    parser.add_argument("--views", type=int, default=7000)
    parser.add_argument("--epochs", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--work", type=float, default=0.7, help="the share of the backbone's work to keep")
    options = parser.parse_args()

    # On one thread, sums are made in one order, so a seed gives the same weights again.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    photos = read_photos(options.photos)
    held_out = [photo for photo in photos if photo.is_held_out]
    training = [photo for photo in photos if not photo.is_held_out]
    detector = onnx.load(ASSETS / "detr-resnet-50.int8.onnx", load_external_data=False)
    # ONNX Runtime will not follow the links in Hugging Face's own cache.
    weights = Path(hf_hub_download(DETR, WEIGHTS_FILE, local_dir=options.cache.parent))

    backbone = Backbone(cut_backbone(detector), weights.parent)
    features, heads = cache_views(training, backbone, options.cache, options.views, options.seed)
    counter = fit_counter(train_head(features, heads, options.epochs, options.seed), features, heads)
    print("With the whole backbone")
    report(held_out, backbone, counter, options.seed)

    views = [view_at(index, training, options.seed)[0] for index in range(min(SLIMMING_VIEWS, options.views))]
    whole = features[: len(views)]
    graph, counter = slim_down(counter, detector, weights, views, whole, options.work, options.seed)
    save_counter(graph, counter, ASSETS / "crowd-density.onnx")
    print("Pruned, as saved")
    report(held_out, Backbone(graph, weights.parent), counter, options.seed)
