"""Write sample_data/, the synthetic farm that `rasterda example` also writes."""

import shutil
import tempfile
from pathlib import Path

from rasterda.pipeline.example import write_example

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        farm = write_example(Path(scratch, "farm")).parent
        shutil.copytree(farm, Path(__file__).parents[1] / "sample_data", dirs_exist_ok=True)
