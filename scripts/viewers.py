"""Measures what viewers cost a live run, on Linux: python scripts/viewers.py target/release/hemowave

Two runs read an emulated board side by side. One has a viewer; the other has 20, one of them stalled, and no broker.
"""

import json
import os
import re
import selectors
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

SECONDS = 50
RIG = Path(__file__).parent.parent / "device-configs" / "lines.toml"
UPGRADE = (
    b"GET /events?samples=true HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


@contextmanager
def running(output: Path, *args: str) -> Iterator[subprocess.Popen[bytes]]:
    with output.open("w") as out, output.with_suffix(".log").open("w") as log:
        process = subprocess.Popen([sys.argv[1], *args], stdout=out, stderr=log)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def wait_for(path: Path, pattern: str) -> str:
    for _ in range(600):
        if path.exists() and (found := re.search(pattern, path.read_text())):
            return found[1]
        time.sleep(0.1)
    sys.exit(f"{path.name} never had {pattern}")


def usage(pid: int) -> tuple[float, float]:
    """Seconds of CPU so far, and resident MB."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return seconds, int(fields[21]) * os.sysconf("SC_PAGESIZE") / 1e6


def main() -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        deaf = stack.enter_context(socket.socket())
        deaf.bind(("127.0.0.1", 0))
        readers, runs = selectors.DefaultSelector(), []
        for count, flags in [(1, []), (20, ["--mqtt", f"127.0.0.1:{deaf.getsockname()[1]}"])]:
            rig, events = folder / f"{count}.toml", folder / f"{count}.json"
            stack.enter_context(running(folder / f"board{count}", "emulate", str(RIG), "--rig-out", str(rig)))
            wait_for(rig, "(area_cm2)")
            run = stack.enter_context(
                running(events, "run", str(rig), "--json", "--no-record", "--listen", "0", *flags)
            )
            port = int(wait_for(events.with_suffix(".log"), r"Monitor: http://127.0.0.1:(\d+)/"))
            for index in range(count):
                viewer = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
                viewer.sendall(UPGRADE)
                if index < 19:
                    readers.register(viewer, selectors.EVENT_READ)
            runs.append((count, run.pid, events))

        before, end = {pid: usage(pid)[0] for _, pid, _ in runs}, time.monotonic() + SECONDS
        while time.monotonic() < end:
            for key, _ in readers.select(1):
                os.read(key.fd, 1 << 16)
        for count, pid, events in runs:
            cpu_s, resident = usage(pid)
            lines = events.read_text().splitlines()[:-1]
            status = json.loads([line for line in lines if line.startswith('{"type":"status"')][-1])
            drops = {sink["name"]: sink["dropped"] for sink in status["sinks"]}
            cpu = 100 * (cpu_s - before[pid]) / SECONDS
            print(f"{count} viewers: {cpu:.1f}% of a core, {resident:.1f} MB, ms {status['latency_ms']}, drops {drops}")


if __name__ == "__main__":
    main()
