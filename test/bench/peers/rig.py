"""What the measurements share: programs, folders, and the timing of a process."""

import json
import os
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
BIN = HERE.parents[2] / "bin"
CORPUS = Path("/usr/share/doc/linux-doc-6.1/html/_sources")
RUN = [str(BIN / "sluice"), "run", "-f", "job.json", "-o", "json"]
ENVIRONMENT = os.environ | {
    "COCOINDEX_DB": "cocoindex.db",
    "COCOINDEX_DISABLE_USAGE_TRACKING": "1",
    "ORT_DISABLE_TELEMETRY": "1",
    "PYTHONDONTWRITEBYTECODE": "1",
}

Figures = dict[str, float]


@dataclass
class Usage:
    """What a process took, and printed."""

    seconds: float
    mib: float
    output: str


def measure(command: list[str], folder: Path) -> Usage:
    """Run a command to its end. GNU time stands between, or the child's peak would start from ours."""
    peak = folder / "peak"
    began = time.perf_counter()
    done = subprocess.run(
        ["/usr/bin/time", "-f", "%M", "-o", peak, *command],
        cwd=folder,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        check=False,
    )
    seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr[-2000:]}")
    return Usage(seconds, int(peak.read_text()) / 1024, done.stdout)


def fetch(url: str) -> str:
    """Get from a server of our own, past any proxy."""
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        url
    ) as reply:
        text: str = reply.read().decode()
    return text


@contextmanager
def embedding_server(latency: str = "0s") -> Iterator[str]:
    """Run the embedding server, and give its URL."""
    with subprocess.Popen(
        [BIN / "server", "-latency", latency], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().strip()
        finally:
            server.kill()


def write_job(folder: Path, url: str | None, **more: object) -> None:
    """Write the manifest that indexes folder/corpus: through a server, or else with all the defaults."""
    spec: dict[str, object] = {
        "knowledgeBase": "bench",
        "sources": [{"name": "docs", "files": {"path": "corpus"}}],
    }
    if url:
        spec["chunking"] = {"size": 1000, "unit": "characters"}
        spec["embedding"] = {
            "openai": {
                "url": f"{url}/v1",
                "model": "bench",
                "batchSize": 128,
                "concurrency": 4,
            }
        }
    job = {
        "apiVersion": "ingest.sluice.dev/v1alpha1",
        "kind": "IngestionJob",
        "metadata": {"name": "bench"},
    }
    (folder / "job.json").write_text(json.dumps(job | {"spec": spec | more}))


def embedded(usage: Usage) -> int:
    """Return how many chunks a run of Sluice embedded."""
    return int(json.loads(usage.output)["counters"]["chunksProcessed"])
