"""Rewrites DETR's backbone and linear layers to run in 8-bit integers, without storing any weight.

The graph itself derives each int8 weight from the float one, and ONNX Runtime folds that at load.
Only the range of each backbone activation, measured on sample photos, is written down.
"""

import copy
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

Range = tuple[float, float]
# The rare values beyond this percentile are clipped, which leaves finer steps for all the others.
KEPT_PERCENTILE = 99.999
# An x86 CPU without VNNI adds two products in 16 bits, and 2 * 255 * 64 is the most that fits.
PEAK_WEIGHT = 64
LINEAR_LAYERS = ("/fc1/", "/fc2/", "_proj/")


class Builder:
    """Collects nodes, and names their outputs."""

    def __init__(self, prefix: str = "int8") -> None:
        self.prefix = prefix
        self.nodes: list[onnx.NodeProto] = []

    def replace_nodes_of(self, model: onnx.ModelProto) -> None:
        model.graph.ClearField("node")
        model.graph.node.extend(self.nodes)

    def add(self, operator: str, *inputs: str, output: str = "", **attributes: object) -> str:
        node = helper.make_node(operator, inputs, [output or f"{self.prefix}_{len(self.nodes)}"])
        node.attribute.extend(helper.make_attribute(*pair) for pair in attributes.items())
        self.nodes.append(node)
        return str(node.output[0])

    def constant(self, value: object, dtype: type) -> str:
        return self.add("Constant", value=numpy_helper.from_array(np.array(value, dtype)))

    def through_uint8(self, tensor: str, limits: Range, output: str = "") -> str:
        step = step_of(limits)
        grid = (self.constant(step, np.float32), self.constant(round(-limits[0] / step), np.uint8))
        return self.add("DequantizeLinear", self.add("QuantizeLinear", tensor, *grid), *grid, output=output)

    def int8_grid(self, peak: str) -> tuple[str, str]:
        """The step and the zero point of each channel."""
        # The floor keeps the bias of a channel whose weights are all but zero inside int32.
        exact_steps = self.add("Div", peak, self.constant(PEAK_WEIGHT, np.float32))
        steps = self.add("Max", exact_steps, self.constant(1e-6, np.float32))
        zeros = self.add("Cast", self.add("Sub", steps, steps), to=TensorProto.INT8)
        return steps, zeros

    def int8_parameters(self, weight: str, scale: str, bias: str, input_step: float) -> tuple[str, str]:
        """A convolution's weight times its batch norm's scale as int8, and its bias as int32.

        Only the last step is as large as the weight: the runtime keeps what it folds until it has loaded.
        """
        scale, bias = (self.add("Reshape", each, self.constant([-1], np.int64)) for each in (scale, bias))
        ends = (self.add(end, weight, axes=[1, 2, 3], keepdims=0) for end in ("ReduceMin", "ReduceMax"))
        peak = self.add("Max", *(self.add("Abs", self.add("Mul", end, scale)) for end in ends))
        steps, zeros = self.int8_grid(peak)
        int_weight = self.add("QuantizeLinear", weight, self.add("Div", steps, scale), zeros, axis=0)
        bias_steps = self.add("Mul", steps, self.constant(input_step, np.float32))
        int_bias = self.add(
            "Cast", self.add("Round", self.add("Div", bias, bias_steps)), to=TensorProto.INT32
        )
        return (
            self.add("DequantizeLinear", int_weight, steps, zeros, axis=0),
            self.add("DequantizeLinear", int_bias, bias_steps, axis=0),
        )

    def int8_product(self, values: str, weight: str, output: str) -> None:
        """`values` times `weight`, where the range of `values` is found anew for each picture."""
        peak = self.add("ReduceMax", self.add("Abs", weight), axes=[0], keepdims=0)
        steps, zeros = self.int8_grid(peak)
        int_weight = self.add("QuantizeLinear", weight, steps, zeros, axis=1)
        int_values, step, zero = (f"{output}_{part}" for part in ("values", "step", "zero"))
        self.nodes.append(helper.make_node("DynamicQuantizeLinear", [values], [int_values, step, zero]))
        sums = self.add("MatMulInteger", int_values, int_weight, zero, zeros)
        self.add(
            "Mul", self.add("Cast", sums, to=TensorProto.FLOAT), self.add("Mul", step, steps), output=output
        )


def step_of(limits: Range) -> float:
    return float(np.float32((limits[1] - limits[0]) / 255))


def measure_ranges(
    model: onnx.ModelProto, tensors: list[str], images: Iterable[NDArray[np.float32]]
) -> dict[str, Range]:
    exposed = copy.deepcopy(model)
    exposed.graph.output.extend(onnx.ValueInfoProto(name=name) for name in tensors)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(exposed.SerializeToString(), options)
    ranges = dict.fromkeys(["image", *tensors], (0.0, 0.0))
    for image in images:
        for name, values in zip(ranges, [image, *session.run(tensors, {"image": image})], strict=True):
            low, high = np.percentile(values, [100 - KEPT_PERCENTILE, KEPT_PERCENTILE])
            ranges[name] = (min(ranges[name][0], float(low)), max(ranges[name][1], float(high)))
    return ranges


def quantise_backbone(source: onnx.ModelProto, images: Iterable[NDArray[np.float32]]) -> onnx.ModelProto:
    """The backbone is each Conv, Mul, Add (a convolution and its frozen batch norm) and what joins them."""
    model = copy.deepcopy(source)
    nodes = list(model.graph.node)
    readers: dict[str, list[onnx.NodeProto]] = defaultdict(list)
    for node in nodes:
        for name in node.input:
            readers[name].append(node)

    def after(node: onnx.NodeProto) -> onnx.NodeProto:
        return readers[node.output[0]][0]

    convolutions = [node for node in nodes if node.op_type == "Conv" and after(node).op_type == "Mul"]
    by_last_output = {after(after(conv)).output[0]: conv for conv in convolutions}
    replaced = {node.output[0] for conv in convolutions for node in (conv, after(conv))}
    activations = [name for name in by_last_output if readers[name][0].op_type != "Relu"]
    activations += [node.output[0] for node in nodes if node.op_type == "Relu" and "backbone" in node.name]
    ranges = measure_ranges(source, activations, images)
    ranges |= {node.output[0]: ranges[node.input[0]] for node in nodes if node.op_type == "MaxPool"}

    builder = Builder()
    image = builder.through_uint8("image", ranges["image"])
    for node in nodes:
        output = node.output[0]
        if output in replaced:
            continue
        if conv := by_last_output.get(output):
            weight, scale, bias = conv.input[1], after(conv).input[1], node.input[1]
            parameters = builder.int8_parameters(weight, scale, bias, step_of(ranges[conv.input[0]]))
            source_name = image if conv.input[0] == "image" else conv.input[0]
            written = helper.make_node("Conv", [source_name, *parameters], [output])
            written.attribute.extend(conv.attribute)
        else:
            written = copy.deepcopy(node)
        builder.nodes.append(written)
        if output in ranges:
            written.output[0] = f"{output}_float"
            builder.through_uint8(written.output[0], ranges[output], output)
    builder.replace_nodes_of(model)
    return model


def quantise_linear_layers(model: onnx.ModelProto) -> None:
    """These take most of the transformer's time. Attention's scores and the output heads stay in floats."""
    builder = Builder("linear")
    for node in model.graph.node:
        if node.op_type == "MatMul" and any(layer in node.name for layer in LINEAR_LAYERS):
            builder.int8_product(node.input[0], node.input[1], node.output[0])
        else:
            builder.nodes.append(copy.deepcopy(node))
    builder.replace_nodes_of(model)
