"""Records PyTorch's top-1 label for each photo in a folder, for the tests to compare ours with.

python tools/record_labels.py <folder of JPEG photos>
"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

import timm
import torch
from PIL import Image
from transformers import AutoImageProcessor, ResNetForImageClassification

from export_graphs import ASSETS, RESNET_18, RESNET_50

TARGET = Path(__file__).parent / "pytorch-labels.json"
Classifier = Callable[[Image.Image], torch.Tensor]


def resnet_18() -> Classifier:
    model = timm.create_model(f"hf-hub:{RESNET_18}", pretrained=True).eval()
    prepare = timm.data.create_transform(**timm.data.resolve_model_data_config(model))
    return lambda photo: model(prepare(photo)[None])


def resnet_50() -> Classifier:
    model = ResNetForImageClassification.from_pretrained(RESNET_50).eval()
    prepare = AutoImageProcessor.from_pretrained(RESNET_50, backend="pil")
    return lambda photo: model(**prepare(photo, return_tensors="pt")).logits


def top_labels(classifier: Classifier, folder: Path) -> dict[str, str]:
    labels = json.loads((ASSETS / "imagenet-labels.json").read_text())
    with torch.no_grad():
        return {
            path.name: labels[int(classifier(Image.open(path).convert("RGB")).argmax())]
            for path in sorted(folder.glob("*.jpg"))
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    photos = parser.parse_args().photos
    recorded = {
        "about": f"Model-labelled: PyTorch {torch.__version__}, with each publisher's own preprocessing",
        RESNET_18: top_labels(resnet_18(), photos),
        RESNET_50: top_labels(resnet_50(), photos),
    }
    TARGET.write_text(json.dumps(recorded, indent=2) + "\n")
