"""A page as headless Chromium lays it out, with the browser kept off the network."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom""".split()  # noqa: SIM905
# The report may run no script, so a page around it does the measuring.
_PROBE = """<script>onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
    page.querySelectorAll("details").forEach(details => details.open = true);
    const all = selector => [...page.querySelectorAll(selector)];
    return {
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      images: all("img").map(image => {
        const box = image.getBoundingClientRect(), canvas = document.createElement("canvas").getContext("2d");
        canvas.drawImage(image, 0, 0, 300, 150);
        const colours = new Set(new Uint32Array(canvas.getImageData(0, 0, 300, 150).data.buffer)).size;
        return {alt: image.alt, top: box.top, width: box.width, colours};
      }),
      names: all("#fields td:first-child").map(cell => cell.textContent),
      active: all("script, link, iframe, object, [onerror], [href], [src]:not([src^='data:'])").length,
    };
  });
  document.body.textContent = "FOUND" + JSON.stringify(found);
}</script>"""


def laid_out(page, widths, scratch):
    """What is on the page at each of the widths."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("no Chromium on the PATH: install chromium")
    frames = "".join(
        f'<iframe src="{page.as_uri()}" width="{width}" height="800"></iframe>' for width in widths
    )
    (probe := scratch / "probe.html").write_text(f'<meta charset="utf-8">{_PROBE}<body>{frames}')
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *_FLAGS, *as_root, f"--user-data-dir={scratch / 'profile'}", probe.as_uri()]
    dumped = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=180).stdout
    return json.loads(html.unescape(re.search(r"<body>FOUND(.*)</body>", dumped)[1]))
