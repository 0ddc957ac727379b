"""Open a page in headless Chromium, and ask the rendered page a question."""

import html
import json
import os
import re
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
# The page allows no script, so the question is asked from a frame around it.
FRAME = """<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,"><pre></pre>
<iframe src="/page" width="1200" height="900" onload="ask(this.contentWindow)"></iframe>"""
ASK = """<script>function ask(view) {
  const all = (selector) => [...view.document.querySelectorAll(selector)];
  document.querySelector("pre").textContent = JSON.stringify((() => { %s })());
}</script>"""


def ask(page, script, profile):
    """What `script` returns, and the paths that the browser asked for. It sees `view` and `all`."""
    browser = next(filter(None, map(shutil.which, NAMES)), None)
    if browser is None:
        pytest.skip(f"no browser on PATH: looked for {', '.join(NAMES)}")
    frame = FRAME.replace("<pre>", ASK % script + "<pre>")
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write({"/": frame, "/page": page}.get(self.path, "").encode())

        def log_message(self, *_):
            pass

    as_root = ("--no-sandbox",) if hasattr(os, "geteuid") and os.geteuid() == 0 else ()
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        command = [browser, *FLAGS, *as_root, f"--user-data-dir={profile}", "--dump-dom"]
        try:
            done = subprocess.run(
                [*command, f"http://127.0.0.1:{server.server_port}/"],
                capture_output=True,
                encoding="utf-8",
                timeout=120,
            )
        finally:
            server.shutdown()
    answer = re.search("<pre>(.+)</pre>", done.stdout, re.DOTALL)
    assert answer, done.stderr
    return json.loads(html.unescape(answer[1])), asked
