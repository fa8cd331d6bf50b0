"""Writes assets/models: python tools/export_graphs.py <folder of JPEG photos to calibrate int8 on>"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import timm
import torch
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from PIL import Image
from transformers import DetrForObjectDetection, ResNetForImageClassification

from int8 import quantise_backbone, quantise_linear_layers
from weightless import WEIGHTS_FILE, export, save_without_weights

ASSETS = Path(__file__).parent.parent / "assets" / "models"
DETR = "facebook/detr-resnet-50"
RESNET_18 = "timm/resnet18.a1_in1k"
RESNET_50 = "microsoft/resnet-50"
CALIBRATION_STRIDE = 8
LONG_SIDE = 416
MEAN, DEVIATION = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])


class Fields(torch.nn.Module):
    """A Transformers model that returns the named fields of its result."""

    def __init__(self, model: torch.nn.Module, *fields: str) -> None:
        super().__init__()
        self.model = model
        self.fields = fields

    def forward(self, image: torch.Tensor) -> tuple[torch.Tensor, ...]:
        result = self.model(pixel_values=image)
        return tuple(result[field] for field in self.fields)


def calibration_images(folder: Path) -> Iterator[NDArray[np.float32]]:
    for path in sorted(folder.glob("*.jpg"))[::CALIBRATION_STRIDE]:
        photo = Image.open(path).convert("RGB")
        width, height = (round(side * LONG_SIDE / max(photo.size)) for side in photo.size)
        pixels = np.asarray(photo.resize((width, height), Image.Resampling.BICUBIC)) / 255
        yield ((pixels - MEAN) / DEVIATION).transpose(2, 0, 1)[None].astype(np.float32)


def weights_of(repo: str) -> Path:
    return Path(hf_hub_download(repo, WEIGHTS_FILE))


def export_detector(photos: Path) -> None:
    model = DetrForObjectDetection.from_pretrained(DETR, attn_implementation="eager")
    graph = export(Fields(model, "logits", "pred_boxes"), ["logits", "boxes"], free_size=True)
    quantised = quantise_backbone(graph, calibration_images(photos))
    quantise_linear_layers(quantised)
    save_without_weights(graph, weights_of(DETR), ASSETS / "detr-resnet-50.float.onnx")
    save_without_weights(quantised, weights_of(DETR), ASSETS / "detr-resnet-50.int8.onnx")


def export_classifiers() -> None:
    small = timm.create_model(f"hf-hub:{RESNET_18}", pretrained=True)
    graph = export(small, ["logits"], free_size=False)
    save_without_weights(graph, weights_of(RESNET_18), ASSETS / "resnet18.onnx")

    large = ResNetForImageClassification.from_pretrained(RESNET_50)
    graph = export(Fields(large, "logits"), ["logits"], free_size=False)
    save_without_weights(graph, weights_of(RESNET_50), ASSETS / "resnet-50.onnx")

    names = json.loads(Path(hf_hub_download(RESNET_50, "config.json")).read_text())["id2label"]
    labels = [names[str(index)] for index in range(len(names))]
    (ASSETS / "imagenet-labels.json").write_text(json.dumps(labels, indent=0) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    export_detector(parser.parse_args().photos)
    export_classifiers()
