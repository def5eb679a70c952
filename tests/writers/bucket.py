"""An S3 bucket on a loopback server of the tests' own."""

import atexit
import contextlib
import functools
import os
import subprocess
import sys
from unittest import mock

import pytest

SECRET = "dummy-secret-key"
_SERVER = """
import os, sys
from moto.server import ThreadedMotoServer
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()
os._exit(0)
"""


@functools.cache
def _address():
    """One server for all tests, in a process of its own: GDAL holds the GIL while it waits for an answer."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    server = subprocess.Popen([sys.executable, "-c", _SERVER], **pipes)
    atexit.register(server.terminate)
    return f"http://127.0.0.1:{int(server.stdout.readline())}"


@contextlib.contextmanager
def loopback_bucket(name="results"):
    pytest.importorskip("moto")
    s3fs = pytest.importorskip("s3fs")
    environment = {
        "AWS_ENDPOINT_URL": _address(),
        "AWS_ACCESS_KEY_ID": "dummy-key-id",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }
    with mock.patch.dict(os.environ, environment):
        s3fs.S3FileSystem.clear_instance_cache()
        files = s3fs.S3FileSystem(use_listings_cache=False)
        files.mkdir(name)
        try:
            yield files
        finally:
            files.rm(name, recursive=True)
            s3fs.S3FileSystem.clear_instance_cache()
