"""The trained part of the counter: from the backbone's features to the people in each cell."""

import math
from random import Random

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from crowd.backbone import STRIDE
from crowd.photos import Heads

WIDTH = 64
BATCH = 12
LEARNING_RATE = 0.02
WEIGHT_DECAY = 0.05
DROPPED_CHANNELS = 0.1
# How far a head is spread, in cells. Its label is seldom nearer to its middle than that.
SPREAD = 0.55


def sample_of(features: NDArray[np.uint8]) -> Tensor:
    """A row for each of some cells of some views."""
    return torch.tensor(features[:200, ::3, ::3]).flatten(0, 2).float()


def scale_for(sample: Tensor) -> Tensor:
    return 1 / (sample.std(0) + 2)


class DensityHead(nn.Module):
    def __init__(self, sample: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", sample.mean(0))
        self.register_buffer("scale", scale_for(sample))
        self.narrow = nn.Linear(sample.shape[1], WIDTH)
        self.around = nn.ModuleList(
            nn.Conv2d(WIDTH, WIDTH, 3, padding=gap, dilation=gap) for gap in (1, 2, 1)
        )
        self.people = nn.Conv2d(WIDTH, 1, 1)
        nn.init.constant_(self.people.bias, -2)

    def forward(self, features: Tensor) -> Tensor:
        """From [pictures, rows, columns, channels] to [pictures, rows, columns]."""
        # Scaling the weights is far less work than scaling the features.
        weight = self.narrow.weight * self.scale
        if self.training:
            weight = weight * functional.dropout(torch.ones_like(self.scale), DROPPED_CHANNELS)
        narrowed = functional.linear(features, weight, self.narrow.bias - weight @ self.mean)
        cells = functional.relu(narrowed).permute(0, 3, 1, 2)
        for layer in self.around:
            cells = functional.relu(cells + layer(cells))
        return functional.softplus(self.people(cells))[:, 0]


def density_of(heads: Heads, cells: int) -> NDArray[np.float32]:
    """A square grid to which each head adds exactly 1."""
    distances = heads[:, :, None] / STRIDE - (np.arange(cells) + 0.5)
    shares = np.exp(-0.5 * (distances / SPREAD) ** 2)
    shares /= shares.sum(axis=2, keepdims=True)
    return (shares[:, 1].T @ shares[:, 0]).astype(np.float32)


def loss_of(found: Tensor, true: Tensor) -> Tensor:
    """Poisson loss puts the heat on heads, and the rest makes blocks and whole views add up."""
    poisson = (found - true * (found + 1e-6).log()).sum((1, 2))
    error = (found - true)[:, None]
    blocks = functional.avg_pool2d(error, 5, divisor_override=1).abs().sum((1, 2, 3))
    whole = error.sum((1, 2, 3)).abs()
    return ((poisson + 0.5 * blocks + 0.5 * whole) / (true.sum((1, 2)) + 10).sqrt()).mean()


class Muon(torch.optim.Optimizer):
    """Momentum with every direction at one length. PyTorch's own uses bfloat16, which few CPUs have."""

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                update = weight.grad.lerp(momentum.lerp_(weight.grad, 0.1), 0.9).flatten(1)
                update /= update.norm() + 1e-7
                for _ in range(5):
                    gram = update @ update.T
                    update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
                weight.mul_(1 - group["lr"] * WEIGHT_DECAY).sub_(update.view_as(weight), alpha=group["lr"])


def train_head(features: NDArray[np.uint8], heads: list[Heads], epochs: int, seed: int) -> DensityHead:
    torch.manual_seed(seed)
    random = Random(seed)
    count, cells = features.shape[:2]
    targets = torch.from_numpy(np.stack([density_of(each, cells) for each in heads]))
    head = DensityHead(sample_of(features))
    matrices = [head.narrow.weight, *(layer.weight for layer in head.around)]
    others = [each for each in head.parameters() if not any(each is matrix for matrix in matrices)]
    optimisers = [Muon(matrices, {"lr": LEARNING_RATE}), torch.optim.Adam(others, LEARNING_RATE / 10)]
    steps = epochs * math.ceil(count / BATCH)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min((step + 1) / 30, 1 - step / steps))
        for each in optimisers
    ]
    for _ in range(epochs):
        order = random.sample(range(count), count)
        for start in range(0, count, BATCH):
            batch = order[start : start + BATCH]
            head.zero_grad()
            loss_of(head(torch.from_numpy(features[batch]).float()), targets[batch]).backward()
            nn.utils.clip_grad_norm_(head.parameters(), 10)
            for optimiser, schedule in zip(optimisers, schedules, strict=True):
                optimiser.step()
                schedule.step()
    return head.eval()
