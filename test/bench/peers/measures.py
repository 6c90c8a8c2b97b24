"""The measurements. Each takes an empty folder, and compares only what it has run itself."""

import json
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import apsw
import sqlite_vec
from rig import (
    BIN,
    CORPUS,
    HERE,
    RUN,
    Figures,
    embedded,
    embedding_server,
    fetch,
    measure,
    write_job,
)

SENTENCE = (
    " This sentence was added later, to explain one more detail of how the thing works."
)
FILES = sorted(CORPUS.rglob("*.txt"))


def edit(corpus: Path) -> None:
    """Add a sentence to every 30th file."""
    for path in sorted(corpus.rglob("*.txt"))[::30]:
        text = path.read_text()
        at = text.find(". ", len(text) // 3) + 1
        path.write_text(text[:at] + SENTENCE + text[at:])


def peers(scratch: Path) -> Figures:
    """Index the kernel's documentation with each program: cold, unchanged, and after an edit."""
    figures: Figures = {}
    with embedding_server() as url:
        for name, command in {
            "LangChain": [
                sys.executable,
                str(HERE / "with_langchain.py"),
                "corpus",
                url,
            ],
            "CocoIndex": [
                sys.executable,
                str(HERE / "with_cocoindex.py"),
                "corpus",
                url,
            ],
            "floor": [str(BIN / "floor"), "corpus", url],
            "Sluice": RUN,
        }.items():
            folder = scratch / name
            shutil.copytree(CORPUS, folder / "corpus")
            write_job(folder, url)
            for run in ["cold"] if name == "floor" else ["cold", "unchanged", "edited"]:
                if run == "edited":
                    edit(folder / "corpus")
                before = int(fetch(f"{url}/count"))
                usage = measure(command, folder)
                figures[f"{name} {run} s"] = usage.seconds
                figures[f"{name} {run} chunks"] = int(fetch(f"{url}/count")) - before
                figures.setdefault(f"{name} cold MiB", usage.mib)
    for what in ["cold s", "unchanged s", "edited s", "cold MiB"]:
        best = min(figures[f"{peer} {what}"] for peer in ["LangChain", "CocoIndex"])
        figures[f"better peer/Sluice {what}"] = best / figures[f"Sluice {what}"]
    return figures


def latency(scratch: Path) -> Figures:
    """Compare a whole run with what a server that takes 100 ms allows."""
    (scratch / "corpus").symlink_to(CORPUS)
    with embedding_server("100ms") as url:
        write_job(scratch, url)
        usage = measure(RUN, scratch)
    return {"rate/ideal": embedded(usage) / usage.seconds / (4 * 128 / 0.1)}


def model(scratch: Path) -> Figures:
    """Compare a whole run on the local model with ONNX Runtime alone, in Python, on the same chunks."""
    (scratch / "corpus").mkdir()
    for number, path in enumerate(FILES[::40]):
        shutil.copy(path, scratch / "corpus" / f"{number}.txt")
    write_job(scratch, None)
    usage = measure(RUN, scratch)
    rows = measure([str(BIN / "sluice"), "export"], scratch).output.splitlines()
    (scratch / "texts.json").write_text(
        json.dumps(sorted({json.loads(row)["content"] for row in rows}))
    )
    measure([str(BIN / "sluice"), "bundle", "bundle"], scratch)
    python = float(
        measure(
            [sys.executable, str(HERE / "with_onnxruntime.py"), "bundle", "texts.json"],
            scratch,
        ).output
    )
    return {
        "Sluice chunks/s": embedded(usage) / usage.seconds,
        "Python s/Sluice s": python / usage.seconds,
    }


def multiply(folder: Path, times: int) -> None:
    """Write copies of the corpus in which every paragraph differs."""
    for copy in range(times):
        (folder / "corpus" / str(copy)).mkdir(parents=True)
        for number, path in enumerate(FILES):
            text = path.read_text().replace("e", "abcdefghij"[copy])
            (folder / "corpus" / str(copy) / f"{number}.txt").write_text(f"{text}\n")


def typical(do: Callable[[], object]) -> float:
    """Return the median time of some calls, in milliseconds."""
    times = []
    for _ in range(15):
        began = time.perf_counter()
        do()
        times.append(1000 * (time.perf_counter() - began))
    return statistics.median(times)


def search(scratch: Path) -> Figures:
    """Search about 100,000 chunks: through a worker, and with sqlite-vec on its table and on one of its own."""
    multiply(scratch, 3)
    with embedding_server() as url:
        write_job(scratch, url)
        figures: Figures = {"chunks": embedded(measure(RUN, scratch))}
        write_job(scratch, url, mode="continuous", paused=True)
        with subprocess.Popen(
            [*RUN, "--listen=127.0.0.1:0"],
            cwd=scratch,
            stderr=subprocess.PIPE,
            text=True,
        ) as worker:
            try:
                assert worker.stderr
                routes = worker.stderr.readline().split()[-1]
                figures["Sluice ms"] = typical(
                    lambda: fetch(f"{routes}/search?q=question&k=10")
                )
            finally:
                worker.kill()

    db = apsw.Connection(str(scratch / ".sluice" / "bench.db"))
    db.enable_load_extension(True)
    db.load_extension(sqlite_vec.loadable_path())
    [question] = db.execute("SELECT vector FROM embeddings_index LIMIT 1")
    db.execute(
        """ATTACH ? AS own; CREATE VIRTUAL TABLE own.packed USING vec0(vector float[384] distance_metric=cosine);
        INSERT INTO packed (rowid, vector) SELECT id, vector FROM embeddings_index""",
        [str(scratch / "own.db")],
    )
    same = "SELECT id FROM embeddings_index ORDER BY vec_distance_cosine(vector, ?) LIMIT 10"
    own = "SELECT rowid FROM packed WHERE vector MATCH ? AND k = 10"
    figures["sqlite-vec, same table ms"] = typical(
        lambda: db.execute(same, question).fetchall()
    )
    figures["sqlite-vec, vec0 table ms"] = typical(
        lambda: db.execute(own, question).fetchall()
    )
    figures["vec0/Sluice"] = figures["sqlite-vec, vec0 table ms"] / figures["Sluice ms"]
    return figures


def tiny_files(folder: Path) -> None:
    """Write a million files of one line."""
    for group in range(1000):
        (folder / "corpus" / str(group)).mkdir(parents=True)
        for number in range(1000):
            (folder / "corpus" / str(group) / f"{number}.txt").write_text(
                f"Note {number} of box {group}.\n"
            )


def huge_file(folder: Path) -> None:
    """Write one file of 100 MB."""
    text = "\n".join(path.read_text() for path in FILES)
    (folder / "corpus").mkdir(parents=True)
    whole = "".join(text.replace("e", letter) for letter in "abcde").encode()[
        :100_000_000
    ]
    (folder / "corpus" / "all.txt").write_text(whole.decode(errors="ignore"))


def sized(scratch: Path, corpora: dict[str, Callable[[Path], None]]) -> Figures:
    """Index each corpus cold, and again unchanged."""
    figures: Figures = {}
    with embedding_server() as url:
        for name, write in corpora.items():
            write(scratch / name)
            write_job(scratch / name, url)
            for run in ["cold", "unchanged"]:
                usage = measure(RUN, scratch / name)
                figures[f"{name} {run} s"], figures[f"{name} {run} MiB"] = (
                    usage.seconds,
                    usage.mib,
                )
            shutil.rmtree(scratch / name)
    return figures


def tenfold(scratch: Path) -> Figures:
    """Compare ten times the corpus with once."""
    figures = sized(
        scratch,
        {
            "1x": lambda folder: multiply(folder, 1),
            "10x": lambda folder: multiply(folder, 10),
        },
    )
    return figures | {
        f"10x/1x {what}": figures[f"10x {what}"] / figures[f"1x {what}"]
        for what in ["cold s", "cold MiB"]
    }


def extremes(scratch: Path) -> Figures:
    """Index a million small files, and one large one."""
    return sized(scratch, {"100 MB": huge_file, "million": tiny_files})
