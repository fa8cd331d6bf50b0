"""Converts a Keras model to ONNX. Usage: convert_keras.py <model.h5 or model.keras> <out.onnx>"""

import subprocess
import sys
import tempfile
from pathlib import Path


def export_saved_model(source: Path, folder: str) -> None:
    """Neither Keras reads all that the other wrote: Teachable Machine's files need Keras 2."""
    import keras
    import tf_keras

    faults = []
    for name, library in (("Keras 3", keras), ("Keras 2", tf_keras)):
        try:
            library.models.load_model(str(source), compile=False).export(folder)
        except Exception as error:  # Each release raises its own kinds.
            faults.append(f"{name}: {' '.join(str(error).split())[:300]}")
        else:
            return
    sys.exit(f"Keras cannot load it. It needs the whole model, with no custom layers. {' '.join(faults)}")


def convert(source: Path, target: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        export_saved_model(source, folder)
        arguments = ["--saved-model", folder, "--opset", "17", "--output", str(target)]
        sys.exit(
            subprocess.run([sys.executable, "-m", "tf2onnx.convert", *arguments], check=False).returncode
        )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    convert(Path(sys.argv[1]), Path(sys.argv[2]))
