"""Servers on loopback, for tests of URLs."""

import contextlib
import functools
import http.server
import threading

import pytest


@contextlib.contextmanager
def simulated_s3(bucket):
    """Give the storage options of a moto server that has this bucket."""
    s3fs, moto = pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        server = moto.ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
        server.start()
        options = {
            "key": "dummy",
            "secret": "dummy",
            "endpoint_url": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
            "client_kwargs": {"region_name": "eu-west-1"},
        }
        try:
            s3fs.S3FileSystem(**options).mkdir(bucket)
            yield options
        finally:
            server.stop()


class _Files(http.server.SimpleHTTPRequestHandler):
    def send_head(self):
        if "failing" in self.path and ".xml" in self.path:
            return self.send_error(503)
        return super().send_head()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def served(folder):
    """Give the URL of a folder. The server fails on XML files with "failing" in their path."""
    pytest.importorskip("aiohttp")
    handler = functools.partial(_Files, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
