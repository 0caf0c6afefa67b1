"""What protects a user's files and computer."""

import asyncio
import os
import stat

import pytest
from starlette.responses import Response

from gaqq.atomic import atomic
from gaqq.dashboard.server import host_guard

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and /dev/fd")


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(tmp_path, mode):
    (path := tmp_path / "out.csv").touch()
    path.chmod(mode)
    with atomic(path) as file:
        file.write(b"new")
        assert not os.fstat(file.fileno()).st_mode & stat.S_IROTH
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", mode)


@posix_only
def test_output_to_an_open_log_is_appended(tmp_path):
    (log := tmp_path / "log").write_bytes(b"old\n")
    with log.open("ab") as opened, atomic(tmp_path / f"/dev/fd/{opened.fileno()}") as file:
        file.write(b"new\n")
    assert log.read_bytes() == b"old\nnew\n"


@pytest.mark.parametrize(
    ("address", "host", "status"),
    [
        ("127.0.0.1", "localhost:8501", 200),
        ("127.0.0.1", "127.0.0.1:8501", 200),
        ("::1", "[::1]:8501", 200),
        ("127.0.0.1", "rebound.example:8501", 400),
        ("localhost", "localhost.example", 400),
        ("0.0.0.0", "workstation:8501", 200),
    ],
)
def test_a_local_server_answers_only_to_local_names(address, host, status):
    sent = []

    async def send(message):
        sent.append(message)

    guard, args, keywords = host_guard(address)
    scope = {"type": "http", "headers": [(b"host", host.encode())]}
    asyncio.run(guard(Response(), *args, **keywords)(scope, None, send))
    assert sent[0]["status"] == status
