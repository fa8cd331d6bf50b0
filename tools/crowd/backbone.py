"""The frozen part of the counter: the first blocks of an int8 ResNet, cut out of its graph."""

from pathlib import Path

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper
from PIL import Image

from int8 import Builder

STRIDE = 16
# Residual blocks, counted from 1. Block 7 still sees the smallest heads. Blocks 11 to 13 counted no better,
# and their time goes on a larger picture.
FINE_BLOCK, COARSE_BLOCK = 7, 10
CHANNELS = 512 + 1024
MEAN, DEVIATION = [0.485, 0.456, 0.406], [0.229, 0.224, 0.225]
# A picture darker than this root mean square is brightened to it, by at most the gain.
USUAL_LEVEL, MOST_GAIN = 0.4, 6


def block_outputs(graph: onnx.GraphProto) -> list[onnx.NodeProto]:
    """The QuantizeLinear that ends each residual block, after its Add and Relu."""
    makers = {name: node for node in graph.node for name in node.output}

    def comes_from(node: onnx.NodeProto, *operators: str) -> bool:
        maker = makers.get(node.input[0]) if node.input else None
        return node.op_type == operators[0] and (
            len(operators) == 1 or (maker is not None and comes_from(maker, *operators[1:]))
        )

    return [node for node in graph.node if comes_from(node, "QuantizeLinear", "Relu", "Add")]


def add_exposure(builder: Builder) -> None:
    """From `picture`, in levels from 0 to 1, to the `image` that the detector's graph takes."""

    def number(value: object) -> str:
        return builder.constant(value, np.float32)

    level = builder.add("Sqrt", builder.add("ReduceMean", builder.add("Mul", "picture", "picture")))
    gain = builder.add("Clip", builder.add("Div", number(USUAL_LEVEL), level), number(1), number(MOST_GAIN))
    exposed = builder.add("Min", builder.add("Mul", "picture", gain), number(1))
    centred = builder.add("Sub", exposed, number(np.reshape(MEAN, (3, 1, 1))))
    builder.add("Div", centred, number(np.reshape(DEVIATION, (3, 1, 1))), output="image")


def exposed(picture: Image.Image) -> NDArray[np.float32]:
    """What `add_exposure` makes of a picture."""
    levels = np.asarray(picture, np.float32) / 255
    gain = np.clip(USUAL_LEVEL / max(np.sqrt(np.mean(levels**2)), 1e-6), 1, MOST_GAIN)
    return ((np.minimum(levels * gain, 1) - MEAN) / DEVIATION).transpose(2, 0, 1)[None].astype(np.float32)


def feature_steps(source: onnx.ModelProto) -> tuple[float, float]:
    """What one level is worth in the fine features, and in the coarse ones."""
    constants = {
        node.output[0]: node.attribute[0].t for node in source.graph.node if node.op_type == "Constant"
    }
    ends = block_outputs(source.graph)
    fine, coarse = (constants[ends[block - 1].input[1]] for block in (FINE_BLOCK, COARSE_BLOCK))
    return float(numpy_helper.to_array(fine)), float(numpy_helper.to_array(coarse))


def cut_backbone(source: onnx.ModelProto) -> onnx.ModelProto:
    """From an int8 graph that starts with the ResNet, one from `picture` to uint8 `features`."""
    ends = block_outputs(source.graph)
    builder = Builder("crowd")
    add_exposure(builder)
    builder.nodes.extend(source.graph.node)
    fine, grid = ends[FINE_BLOCK - 1].output[0], ends[FINE_BLOCK - 1].input[1:]
    pooled = builder.add(
        "AveragePool", builder.add("DequantizeLinear", fine, *grid), kernel_shape=[2, 2], strides=[2, 2]
    )
    coarse = ends[COARSE_BLOCK - 1].output[0]
    builder.add("Concat", builder.add("QuantizeLinear", pooled, *grid), coarse, axis=1, output="features")

    needed, nodes = {"features"}, []
    for node in reversed(builder.nodes):
        if needed.intersection(node.output):
            nodes.append(node)
            needed.update(node.input)
    graph = helper.make_graph(
        nodes[::-1],
        "crowd",
        [helper.make_tensor_value_info("picture", TensorProto.FLOAT, [1, 3, "height", "width"])],
        [helper.make_tensor_value_info("features", TensorProto.UINT8, None)],
        [tensor for tensor in source.graph.initializer if tensor.name in needed],
    )
    return helper.make_model(graph, opset_imports=source.opset_import, ir_version=source.ir_version)


class Backbone:
    def __init__(self, graph: onnx.ModelProto, weights_folder: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        options.add_session_config_entry(
            "session.model_external_initializers_file_folder_path", str(weights_folder)
        )
        self.session = onnxruntime.InferenceSession(graph.SerializeToString(), options)

    def features_of(self, picture: Image.Image) -> NDArray[np.uint8]:
        """Rows, columns and channels, for a picture whose sides are multiples of the stride."""
        levels = np.asarray(picture, np.float32).transpose(2, 0, 1)[None] / 255
        return self.session.run(None, {"picture": levels})[0][0].transpose(1, 2, 0)
