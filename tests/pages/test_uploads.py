"""The promise that uploads never reach the disk."""

import asyncio
import importlib
import tempfile

from starlette.requests import Request


def test_the_web_server_keeps_a_large_upload_in_memory(monkeypatch):
    importlib.import_module("gaqq.dashboard.visitors")  # as every page does
    monkeypatch.setattr(tempfile, "TemporaryFile", None)  # what a spooled file would move to
    table = b"1,2\n" * 1_000_000
    head = b'--cut\r\nContent-Disposition: form-data; name="file"; filename="table.csv"\r\n\r\n'

    async def receive():
        return {"type": "http.request", "body": head + table + b"\r\n--cut--\r\n"}

    async def read_as_streamlit_does():
        headers = [(b"content-type", b"multipart/form-data; boundary=cut")]
        async with Request({"type": "http", "headers": headers}, receive).form() as form:
            return await form["file"].read()

    assert asyncio.run(read_as_streamlit_does()) == table
