"""Makes a cheaper counter that counts as the trained one does: a pruned backbone, and the head refitted."""

import copy
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import onnx
import torch
from numpy.typing import NDArray
from PIL import Image
from torch import Tensor, nn
from torch.nn import functional

from crowd.backbone import Backbone, cut_backbone, exposed, feature_steps
from crowd.counter import Counter
from crowd.head import DensityHead, loss_of, sample_of, scale_for
from crowd.prune import Probe, measure_moments, prune, steadied
from crowd.resnet import ResNet
from int8 import quantise_backbone
from weightless import export, point_into

# One unit of the sureness's logit matters as much as this share of the count.
SURENESS_WEIGHT = 0.02
# In the refit, a cell weighs this much plus its people, up to one.
EMPTY_CELL_WEIGHT = 0.05
# How many of the views choose the channels, and how many set the int8 ranges.
PRUNING_VIEWS, RANGE_VIEWS = 200, 16
TUNING_EPOCHS, TUNING_BATCH, TUNING_RATE = 4, 8, 1e-4


def probe_for(counter: Counter, detector: onnx.ModelProto) -> Probe:
    """The count in each part of a view, and the sureness, with random signs so that errors cannot cancel."""
    fine_step, coarse_step = feature_steps(detector)

    def probe(fine: Tensor, coarse: Tensor) -> Tensor:
        features = torch.cat([functional.avg_pool2d(fine, 2) / fine_step, coarse / coarse_step], 1)
        features = features.permute(0, 2, 3, 1)
        density = counter.head(features)
        shares = functional.avg_pool2d(density, 5, divisor_override=1) / (density.sum().detach() + 10)
        logit = counter.is_people(counter.looks_of(features, density.detach()))
        parts = torch.cat([shares.flatten(), SURENESS_WEIGHT * logit.flatten()])
        return parts @ torch.randn(len(parts)).sign()

    return probe


class Named(nn.Module):
    """`quantise_backbone` knows a backbone's nodes by this name."""

    def __init__(self, backbone: ResNet) -> None:
        super().__init__()
        self.backbone = backbone

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor]:
        return self.backbone(image)


def int8_graph_of(resnet: ResNet, weights: Path, views: Iterable[Image.Image]) -> onnx.ModelProto:
    floats = export(Named(resnet), ["fine", "coarse"], free_size=True)
    floats.graph.ClearField("output")
    graph = cut_backbone(quantise_backbone(floats, map(exposed, views)))
    point_into(graph, weights)
    return graph


@torch.no_grad()
def refit(counter: Counter, whole: NDArray[np.uint8], pruned: NDArray[np.uint8]) -> Counter:
    """From each view's whole and pruned features. Two linear layers read them, so least squares does it."""
    head, is_people = counter.head, counter.is_people
    readers = torch.cat([head.narrow.weight, is_people.weight]) * head.scale
    products, aims = torch.zeros(2, 1).double()
    for before, after in zip(whole, pruned, strict=True):
        features = torch.tensor(before).float()
        weights = EMPTY_CELL_WEIGHT + head(features[None]).reshape(-1, 1).clamp(max=1)
        cells = functional.pad(torch.tensor(after).flatten(0, 1).float(), (0, 1), value=1)
        products = products + (cells * weights).T @ cells
        aims = aims + (cells * weights).T @ ((features.flatten(0, 1) - head.mean) @ readers.T)

    # The last row holds plain sums, from the column of ones.
    total = products[-1, -1]
    mean, mean_aim = products[-1, :-1] / total, aims[-1] / total
    covariance = products[:-1, :-1] / total - mean.outer(mean)
    fitted = torch.linalg.solve(steadied(covariance), aims[:-1] / total - mean.outer(mean_aim)).T

    slim = copy.deepcopy(counter)
    slim.head.mean, slim.head.scale = mean.float(), scale_for(sample_of(pruned))
    for layer, rows in ((slim.head.narrow, slice(-1)), (slim.is_people, slice(-1, None))):
        layer.weight = nn.Parameter(fitted[rows].float() / slim.head.scale)
        layer.bias += mean_aim[rows].float()
    return slim


def tune(head: DensityHead, pruned: NDArray[np.uint8], aims: Tensor) -> None:
    """Towards the densities that the whole backbone gave. Least squares alone counts a little low."""
    optimiser = torch.optim.Adam(head.parameters(), TUNING_RATE)
    steps = TUNING_EPOCHS * math.ceil(len(aims) / TUNING_BATCH)
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimiser, lambda step: min((step + 1) / 10, 1 - step / steps)
    )
    for _ in range(TUNING_EPOCHS):
        for batch in torch.randperm(len(aims)).split(TUNING_BATCH):
            optimiser.zero_grad()
            loss_of(head(torch.tensor(pruned[batch.numpy()]).float()), aims[batch]).backward()
            optimiser.step()
            schedule.step()


def slim_down(
    counter: Counter,
    detector: onnx.ModelProto,
    weights: Path,
    views: list[Image.Image],
    features: NDArray[np.uint8],
    work_share: float,
    seed: int,
) -> tuple[onnx.ModelProto, Counter]:
    """A pruned backbone and its counter. `features` are what the whole backbone made of `views`."""
    resnet = ResNet(weights)
    torch.manual_seed(seed)
    images = (torch.tensor(exposed(view)) for view in views[:PRUNING_VIEWS])
    prune(resnet, measure_moments(resnet, images, probe_for(counter, detector)), work_share)
    graph = int8_graph_of(resnet, weights, views[:RANGE_VIEWS])
    backbone = Backbone(graph, weights.parent)
    pruned = np.stack([backbone.features_of(view) for view in views])
    slim = refit(counter, features, pruned)
    with torch.no_grad():
        aims = torch.cat([counter.head(torch.tensor(each)[None].float()) for each in features])
    torch.manual_seed(seed)
    tune(slim.head, pruned, aims)
    return graph, slim
