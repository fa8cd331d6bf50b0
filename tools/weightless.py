"""Turns a PyTorch module into an ONNX graph whose weights stay in their publisher's file."""

import hashlib
import io
import json
import struct
from pathlib import Path

import onnx
import torch

OPSET = 17
WEIGHTS_FILE = "model.safetensors"


def export(module: torch.nn.Module, outputs: list[str], *, free_size: bool) -> onnx.ModelProto:
    """Constants are left unfolded, so that each initializer is still one published tensor."""
    file = io.BytesIO()
    torch.onnx.export(
        module.eval(),
        (torch.zeros(1, 3, 224, 224),),
        file,  # type: ignore[arg-type]
        input_names=["image"],
        output_names=outputs,
        dynamic_axes={"image": {2: "height", 3: "width"}} if free_size else None,
        opset_version=OPSET,
        do_constant_folding=False,
        dynamo=False,
    )
    return onnx.load_from_string(file.getvalue())


def byte_ranges(weights: Path) -> dict[bytes, tuple[int, int]]:
    """The offset and length of each tensor, by the hash of its bytes: loaders rename the keys."""
    content = memoryview(weights.read_bytes())
    (header_length,) = struct.unpack("<Q", content[:8])
    data_offset = 8 + header_length
    header = json.loads(bytes(content[8:data_offset]))
    header.pop("__metadata__", None)
    ranges = {}
    for tensor in header.values():
        start, end = (data_offset + offset for offset in tensor["data_offsets"])
        ranges[hashlib.sha256(content[start:end]).digest()] = (start, end - start)
    return ranges


def point_into(model: onnx.ModelProto, weights: Path) -> None:
    """Replaces each initializer by its byte range in `weights`. One that is not there is an error."""
    ranges = byte_ranges(weights)
    for tensor in model.graph.initializer:
        offset, length = ranges[hashlib.sha256(tensor.raw_data).digest()]
        tensor.ClearField("raw_data")
        tensor.data_location = onnx.TensorProto.EXTERNAL
        for key, value in {"location": WEIGHTS_FILE, "offset": offset, "length": length}.items():
            tensor.external_data.add(key=key, value=str(value))


def save_without_weights(model: onnx.ModelProto, weights: Path, target: Path) -> None:
    point_into(model, weights)
    shorten_names(model.graph)
    target.write_bytes(model.SerializeToString())


def shorten_names(graph: onnx.GraphProto) -> None:
    """The exporter's long names would be most of the file."""
    names = {value.name: value.name for value in [*graph.input, *graph.output]} | {"": ""}

    def short(name: str) -> str:
        return names.setdefault(name, f"t{len(names)}")

    for tensor in graph.initializer:
        tensor.name = short(tensor.name)
    for node in graph.node:
        node.ClearField("name")
        node.input[:] = map(short, list(node.input))
        node.output[:] = map(short, list(node.output))
    graph.ClearField("value_info")
