"""The whole counter: the density head, a check that what it counted is people, and their ONNX file."""

import io
from pathlib import Path

import numpy as np
import onnx
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from crowd.head import DensityHead
from crowd.photos import Heads
from weightless import OPSET, shorten_names

# A view with fewer people, but some, is an example of neither a crowd nor of nobody.
SMALLEST_GROUP = 5
PENALTY = 0.02


class Counter(nn.Module):
    def __init__(self, head: DensityHead) -> None:
        super().__init__()
        self.head = head
        self.is_people = nn.Linear(len(head.mean), 1)

    def looks_of(self, features: Tensor, density: Tensor) -> Tensor:
        """The mean features of whatever was counted."""
        shares = density.flatten(1) / (density.sum((1, 2))[:, None] + 1e-6)
        return ((shares[:, None] @ features.flatten(1, 2))[:, 0] - self.head.mean) * self.head.scale

    def forward(self, backbone_output: Tensor) -> tuple[Tensor, Tensor]:
        features = backbone_output.permute(0, 2, 3, 1).float()
        density = self.head(features)
        return density, self.is_people(self.looks_of(features, density)).sigmoid()


def fit_counter(head: DensityHead, features: NDArray[np.uint8], heads: list[Heads]) -> Counter:
    """Logistic regression, from the looks of what the head counted to whether anybody was there."""
    counter = Counter(head).eval()
    examples = [index for index, each in enumerate(heads) if not 0 < len(each) < SMALLEST_GROUP]
    with torch.no_grad():
        views = (torch.tensor(features[index])[None].float() for index in examples)
        looks = torch.cat([counter.looks_of(view, head(view)) for view in views])
    truth = torch.tensor([[float(len(heads[index]) > 0)] for index in examples])
    optimiser = torch.optim.LBFGS(counter.is_people.parameters(), max_iter=60, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimiser.zero_grad()
        misfit = functional.binary_cross_entropy_with_logits(counter.is_people(looks), truth)
        total = misfit + PENALTY * counter.is_people.weight.square().sum()
        total.backward()
        return total

    optimiser.step(loss)
    return counter


def save_counter(backbone: onnx.ModelProto, counter: Counter, target: Path) -> None:
    """One graph, which holds the trained weights and points into the publisher's file for the rest."""
    file = io.BytesIO()
    torch.onnx.export(
        counter,
        (torch.zeros(1, len(counter.head.mean), 8, 8, dtype=torch.uint8),),
        file,  # type: ignore[arg-type]
        input_names=["features"],
        output_names=["density", "sureness"],
        dynamic_axes={"features": {2: "rows", 3: "columns"}, "density": {1: "rows", 2: "columns"}},
        opset_version=OPSET,
        dynamo=False,
    )
    trained = onnx.load_from_string(file.getvalue()).graph
    graph = onnx.helper.make_graph(
        [*backbone.graph.node, *trained.node],
        "crowd",
        backbone.graph.input,
        trained.output,
        [*backbone.graph.initializer, *trained.initializer],
    )
    shorten_names(graph)
    model = onnx.helper.make_model(graph, opset_imports=backbone.opset_import, ir_version=backbone.ir_version)
    target.write_bytes(model.SerializeToString())
