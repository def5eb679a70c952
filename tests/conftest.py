import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# No test may find real credentials or ask a metadata service for them.
for _name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[_name]
os.environ.update(
    AWS_ACCESS_KEY_ID="dummy-key-id",
    AWS_SECRET_ACCESS_KEY="dummy-secret-key",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    CPL_AWS_AUTODETECT_EC2="NO",
    PROJ_NETWORK="OFF",
)


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's reference data, which is read in place."""
    default = Path(__file__).parents[2] / "shared" / "reference"
    folder = Path(os.environ.get("RASTERDA_REFERENCE", default))
    if not folder.is_dir():
        pytest.skip("the reference data are absent: set RASTERDA_REFERENCE to their folder")
    return folder
