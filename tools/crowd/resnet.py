"""The backbone in floats, from the publisher's file, in a form from which channels can be dropped."""

from collections.abc import Callable
from pathlib import Path

from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from crowd.backbone import COARSE_BLOCK, FINE_BLOCK

PREFIX = "model.backbone.conv_encoder.model."
BLOCKS_BY_STAGE = {"layer1": 3, "layer2": 4, "layer3": 6}
NORM_EPSILON = 1e-5

# Is given each activation, with its name, on the way to the layers that read it.
Tap = Callable[[str, Tensor], Tensor]


class Layer(nn.Module):
    """A convolution and its frozen batch norm. It reads one activation and writes one group of channels."""

    def __init__(self, tensors: dict[str, Tensor], name: str, stride: int, reads: str, writes: str) -> None:
        super().__init__()
        self.stride, self.reads, self.writes = stride, reads, writes
        norm = name.replace("conv", "bn").replace("downsample.0", "downsample.1")
        # Buffers are exported as the publisher's tensors, and plain attributes as constants.
        self.register_buffer("weight", tensors[f"{name}.weight"])
        self.register_buffer("gain", tensors[f"{norm}.weight"])
        self.register_buffer("offset", tensors[f"{norm}.bias"])
        self.register_buffer("mean", tensors[f"{norm}.running_mean"])
        self.register_buffer("variance", tensors[f"{norm}.running_var"])
        self.padding = self.weight.shape[-1] // 2
        self.outputs: Tensor | None = None
        self.inputs: tuple[Tensor, Tensor, Tensor] | None = None

    def keep_outputs(self, kept: Tensor) -> None:
        self.outputs = kept

    def keep_inputs(self, kept: Tensor, dropped: Tensor, mix: Tensor) -> None:
        """`mix` has a row for each dropped channel: the sum of kept ones that stands in for it."""
        self.inputs = (kept, dropped, mix.half())

    def forward(self, values: Tensor) -> Tensor:
        # The exported graph holds these steps, and the runtime folds them at load.
        weight, scale = self.weight, self.gain / (self.variance + NORM_EPSILON).sqrt()
        bias = self.offset - self.mean * scale
        if self.outputs is not None:
            weight, scale, bias = (each.index_select(0, self.outputs) for each in (weight, scale, bias))
        scale, bias = scale.reshape(-1, 1, 1), bias.reshape(-1, 1, 1)
        if self.inputs:
            kept, dropped, mix = self.inputs
            handed_on = weight.index_select(1, dropped).transpose(1, 3) @ mix.float()
            weight = weight.index_select(1, kept) + handed_on.transpose(1, 3)
        return functional.conv2d(values, weight, None, self.stride, self.padding) * scale + bias


class Block(nn.Module):
    def __init__(self, tensors: dict[str, Tensor], stage: str, index: int, reads: str) -> None:
        super().__init__()
        self.name = name = f"{stage}.{index}"
        stride = 2 if index == 0 and stage != "layer1" else 1
        self.first = Layer(tensors, f"{name}.conv1", 1, reads, f"{name}.conv1")
        self.second = Layer(tensors, f"{name}.conv2", stride, self.first.writes, f"{name}.conv2")
        # A stage's blocks add to the same channels, so they must all keep the same ones.
        self.third = Layer(tensors, f"{name}.conv3", 1, self.second.writes, stage)
        self.shortcut = Layer(tensors, f"{name}.downsample.0", stride, reads, stage) if index == 0 else None

    def forward(self, carried: Tensor, read: Tensor, tap: Tap) -> Tensor:
        values = tap(self.first.writes, self.first(read).relu())
        values = tap(self.second.writes, self.second(values).relu())
        return (self.third(values) + (self.shortcut(read) if self.shortcut else carried)).relu()


class ResNet(nn.Module):
    def __init__(self, weights: Path) -> None:
        super().__init__()
        tensors = {name.removeprefix(PREFIX): each for name, each in load_file(weights).items()}
        self.stem = Layer(tensors, "conv1", 2, "image", "stem")
        places = [(stage, index) for stage, count in BLOCKS_BY_STAGE.items() for index in range(count)]
        self.blocks = nn.ModuleList()
        # The group of channels that each activation has.
        self.groups = {"stem": "stem"}
        reads = "stem"
        for stage, index in places[:COARSE_BLOCK]:
            block = Block(tensors, stage, index, reads)
            self.blocks.append(block)
            self.groups |= {name: name for name in (block.first.writes, block.second.writes)}
            self.groups[reads := block.name] = stage

    def layers(self) -> list[Layer]:
        return [each for each in self.modules() if isinstance(each, Layer)]

    def forward(self, image: Tensor, tap: Tap = lambda _, values: values) -> tuple[Tensor, Tensor]:
        """The outputs of the fine block and of the coarse one."""
        carried = functional.max_pool2d(self.stem(image).relu(), 3, 2, 1)
        outputs = [tap("stem", carried)]
        for block in self.blocks:
            carried = block(carried, outputs[-1], tap)
            outputs.append(tap(block.name, carried))
        return outputs[FINE_BLOCK], outputs[COARSE_BLOCK]
