"""Short-lived tokens for the Planetary Computer's storage, fetched by whoever reads."""

import json
import os
import re
import threading
import time
from urllib.parse import urlsplit

from rasterda.readers.storage import read_start

TOKEN_SERVICE = "https://planetarycomputer.microsoft.com/api/sas/v1/token"
SIGNED_HOSTS = re.compile(r"(sentinel2l2a\d*)\.blob\.core\.windows\.net")
_REUSE = 600  # seconds, well within a token's life

_tokens: dict[str, tuple[float, str]] = {}
_lock = threading.Lock()


def signed(url: str, renew: bool = False) -> str:
    """The link with a token, if its host needs one and it has none."""
    parts = urlsplit(url)
    host = SIGNED_HOSTS.fullmatch(parts.hostname or "")
    if host is None or parts.query:
        return url
    service = os.environ.get("PC_SDK_SAS_URL", TOKEN_SERVICE)
    address = f"{service}/{host[1]}/{parts.path.split('/')[1]}"
    with _lock:
        if renew or address not in _tokens or time.monotonic() > _tokens[address][0]:
            _tokens[address] = time.monotonic() + _REUSE, json.loads(read_start(address, 2**16))["token"]
        return f"{url}?{_tokens[address][1]}"
