"""STAC searches, signed links and S3, against servers on loopback."""

import json
import logging
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from rasterda.errors import InputError
from rasterda.readers import storage
from rasterda.readers.scenes import signing
from rasterda.readers.sentinel2 import open_sentinel2
from tests.scenes.synthetic import SEASON
from tests.writers.bucket import loopback_bucket

SEARCH = {"bounds": (8.5, 47.3, 8.6, 47.5), "start": "2022-03-01", "end": "2022-08-01"}
SECRET = "sig=TOPSECRET"


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self, status, body=b"", **headers):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for key, value in {"Content_Length": len(body), "Accept_Ranges": "bytes", **headers}.items():
            self.send_header(key.replace("_", "-"), str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def do_POST(self):
        server = self.server
        query = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.queries.append(query)
        if server.failures > 0:
            server.failures -= 1
            return self.answer(503)
        page = query.get("page", 0)
        following = {"rel": "next", "href": f"{server.url}/search", "method": "POST", "merge": True}
        links = [{**following, "body": {"page": page + 1}}] if page == 0 else []
        return self.answer(200, {"features": server.items[3 * page : 3 * page + 3], "links": links})

    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        file = server.folder / address.path.lstrip("/")
        if address.path == "/":
            return self.answer(200, {"type": "Catalog", "links": [{"rel": "search", "href": "/search"}]})
        if address.path.startswith("/token/"):
            return self.answer(200, {"token": SECRET})
        if server.locked and address.query != SECRET:
            return self.answer(403)
        if server.failures > 0:
            server.failures -= 1
            return self.answer(500)
        if not file.is_file():
            return self.answer(404)
        content = file.read_bytes()
        if "Range" not in self.headers:
            return self.answer(200, content)
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        part = content[first : last + 1]
        return self.answer(206, part, Content_Range=f"bytes {first}-{first + len(part) - 1}/{len(content)}")

    do_HEAD = do_GET


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    monkeypatch.setattr(storage, "RETRY_WAITS", (0, 0, 0))
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")


@pytest.fixture
def server(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.url, server.folder = f"http://127.0.0.1:{server.server_port}", tmp_path
    server.queries, server.failures, server.locked = [], 0, False
    server.items = SEASON.items(tmp_path, "planetary", f"{server.url}/")
    monkeypatch.setenv("PC_SDK_SAS_URL", f"{server.url}/token")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_a_search_follows_pages_and_survives_a_failure(server):
    server.failures = 1
    SEASON.check(open_sentinel2(server.url, **SEARCH))
    assert server.queries[0]["collections"] == ["sentinel-2-l2a"]
    assert server.queries[0]["bbox"] == list(SEARCH["bounds"])
    assert server.queries[0]["datetime"] == "2022-03-01T00:00:00Z/2022-08-01T23:59:59Z"


def test_retries_have_a_limit_and_a_search_needs_an_area(server):
    with pytest.raises(InputError, match="`bounds`"):
        open_sentinel2(server.url)
    server.failures = 100
    with pytest.raises(InputError, match="cannot be read"):
        open_sentinel2(server.url, **SEARCH)
    assert len(server.queries) == 4


def test_a_failed_download_is_retried(server):
    server.failures = 3
    cube = open_sentinel2(server.items)
    server.failures = 2
    SEASON.check(cube)


def test_a_missing_band_names_its_scene(server):
    (server.folder / "2022-04-14/B08.tif").unlink()
    with pytest.raises(InputError, match="scene-2022-04-14.*B08"):
        open_sentinel2(server.url, **SEARCH)
    assert open_sentinel2(server.url, skip_damaged=True, **SEARCH).sizes["time"] == 3


def test_links_are_signed_where_the_host_needs_it(server, monkeypatch):
    assert signing.SIGNED_HOSTS.fullmatch("sentinel2l2a01.blob.core.windows.net")
    monkeypatch.setattr(signing, "SIGNED_HOSTS", signing.re.compile(r"(127)\.0\.0\.1"))
    server.locked = True
    SEASON.check(open_sentinel2(server.url, **SEARCH))


def test_no_signature_reaches_a_message_a_log_an_attribute_or_a_key(server, caplog):
    caplog.set_level(logging.DEBUG, logger="rasterio")
    server.locked = True
    links = [f"{server.url}/{path.relative_to(server.folder)}?{SECRET}" for path in server.folder.glob("*/*")]
    cube = open_sentinel2(links)
    SEASON.check(cube)
    broken = server.folder / "2022-04-14/B08.tif"
    broken.write_bytes(broken.read_bytes()[:900])
    with pytest.raises(InputError) as error:
        open_sentinel2(links)
    skipping = open_sentinel2(links, skip_damaged=True)
    shown = [cube.attrs, skipping.attrs, dict(cube.__dask_graph__()), error.value, error.value.__context__]
    assert "TOPSECRET" not in repr(shown) + caplog.text


def test_scenes_and_cubes_in_s3(tmp_path):
    with loopback_bucket("imagery") as store:
        SEASON.stacks(tmp_path / "stacks")
        SEASON.safe(tmp_path / "zips", "tif", zipped=True)
        SEASON.cube().to_zarr(tmp_path / "cube.zarr", zarr_format=2)
        SEASON.cube().to_netcdf(tmp_path / "cube.nc")
        store.put(f"{tmp_path}/", "imagery/farm/", recursive=True)
        for source in ("stacks/", "stacks/*.tif", "zips", "cube.zarr", "cube.nc"):
            cube = open_sentinel2(f"s3://imagery/farm/{source}")
            SEASON.check(cube)
            assert "dummy" not in repr(cube.attrs)
        with pytest.raises(InputError, match="s3://imagery/absent"):
            open_sentinel2("s3://imagery/absent")
