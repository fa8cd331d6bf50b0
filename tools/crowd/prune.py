"""Drops the backbone's channels that the count needs least. What each carried is made up from the others."""

from collections import Counter as Tally
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import torch
from torch import Tensor

from crowd.resnet import ResNet

# ONNX Runtime's int8 kernels work on this many channels at a time.
CHANNEL_STEP = 16
LEAST_KEPT_SHARE = 0.25
# Neighbouring places say much the same.
MOST_PLACES_A_SIDE = 40
RIDGE = 1e-4

# From the backbone's outputs to a number that pruning should not change.
Probe = Callable[[Tensor, Tensor], Tensor]


@dataclass
class Moments:
    """For one activation, sums over places of the products of its channels, and of their gradients."""

    values: Tensor
    gradients: Tensor
    places: int = 0
    area: int = 0


def measure_moments(resnet: ResNet, images: Iterable[Tensor], probe: Probe) -> dict[str, Moments]:
    moments: dict[str, Moments] = {}
    seen: dict[str, Tensor] = {}

    def tap(name: str, values: Tensor) -> Tensor:
        seen[name] = values.view_as(values).requires_grad_()
        return seen[name]

    for image in images:
        gradients = torch.autograd.grad(probe(*resnet(image, tap)), list(seen.values()))
        for (name, values), gradient in zip(seen.items(), gradients, strict=True):
            _, channels, side, _ = values.shape
            sums = moments.setdefault(name, Moments(*torch.zeros(2, channels, channels).double()))
            step = max(1, side // MOST_PLACES_A_SIDE)
            some = values.detach()[0, :, ::step, ::step].flatten(1)
            sums.values += some @ some.T
            sums.gradients += gradient[0].flatten(1) @ gradient[0].flatten(1).T
            sums.places += some.shape[1]
            sums.area = side * side
    return moments


def steadied(products: Tensor) -> Tensor:
    """Some channels never fire, so the plain matrix has no inverse."""
    return products + RIDGE * products.diag().mean() * torch.eye(len(products))


def rank_channels(activations: list[Moments]) -> tuple[list[int], list[float]]:
    """A group's channels in the order to drop them, and the harm of each, as in Optimal Brain Surgeon."""
    inverses = torch.stack([steadied(each.values / each.places).inverse() for each in activations]).float()
    needs = torch.stack([each.gradients for each in activations]).float()
    order: list[int] = []
    harms = []
    for _ in range(round(needs.shape[1] * (1 - LEAST_KEPT_SHARE))):
        # A channel does harm by the part of it that the others cannot make up, times the need for it.
        harm = (needs.diagonal(0, 1, 2) / inverses.diagonal(0, 1, 2)).sum(0)
        harm[order] = torch.inf
        order.append(channel := int(harm.argmin()))
        harms.append(float(harm[channel]))
        for inverse, need in zip(inverses, needs, strict=True):
            mix = -inverse[channel] / inverse[channel, channel]
            inverse.addr_(mix, inverse[channel].clone())
            handed_on = need[channel] + mix * need[channel, channel] / 2
            need.addr_(mix, handed_on).addr_(handed_on, mix)
    return order, harms


def choose_widths(
    resnet: ResNet, moments: dict[str, Moments], harms: dict[str, list[float]], work_share: float
) -> Tally[str]:
    """How many channels each group drops: step by step, where the harm is least for the work saved."""
    areas = {resnet.groups[name]: each.area for name, each in moments.items()}

    def work(dropped: Tally[str]) -> int:
        return sum(
            (layer.weight.shape[0] - dropped[layer.writes])
            * (layer.weight.shape[1] - dropped[resnet.groups.get(layer.reads, "")])
            * layer.weight[0, 0].numel()
            * areas[layer.writes]
            # The stem's output is pooled before anything reads it.
            * (4 if layer is resnet.stem else 1)
            for layer in resnet.layers()
        )

    def price(group: str) -> float:
        harm = harms[group][dropped[group] :][:CHANNEL_STEP]
        saved = work(dropped) - work(dropped + Tally({group: CHANNEL_STEP}))
        return sum(harm) / saved if len(harm) == CHANNEL_STEP else torch.inf

    dropped: Tally[str] = Tally()
    while work(dropped) > work_share * work(Tally()):
        cheapest = min(harms, key=price)
        if price(cheapest) == torch.inf:
            raise ValueError(f"At least {work(dropped) / work(Tally()):.0%} of the work must be kept")
        dropped[cheapest] += CHANNEL_STEP
    return dropped


def prune(resnet: ResNet, moments: dict[str, Moments], work_share: float) -> None:
    """Leaves `resnet` with that share of its multiplications."""
    ranked = {
        group: rank_channels([moments[name] for name, its in resnet.groups.items() if its == group])
        for group in dict.fromkeys(resnet.groups.values())
    }
    harms = {group: its_harms for group, (_, its_harms) in ranked.items()}
    for group, count in choose_widths(resnet, moments, harms, work_share).items():
        dropped = torch.tensor(sorted(ranked[group][0][:count]))
        for layer in resnet.layers():
            if layer.writes == group:
                layer.keep_outputs(all_but(dropped, layer.weight.shape[0]))
            if resnet.groups.get(layer.reads) == group:
                kept = all_but(dropped, layer.weight.shape[1])
                products = steadied(moments[layer.reads].values)
                mix = torch.linalg.solve(products[kept][:, kept], products[kept][:, dropped]).T
                layer.keep_inputs(kept, dropped, mix.contiguous())


def all_but(dropped: Tensor, channels: int) -> Tensor:
    return torch.tensor(sorted(set(range(channels)) - set(dropped.tolist())))
