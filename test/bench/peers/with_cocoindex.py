"""Index a folder into SQLite with CocoIndex.   with_cocoindex.py FOLDER URL

It needs COCOINDEX_DB, and COCOINDEX_DISABLE_USAGE_TRACKING to stay off the network.
"""

# mypy: disable-error-code="untyped-decorator"
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cocoindex as coco
from client import FOLDER, embed
from cocoindex.connectors import localfs, sqlite
from cocoindex.ops.text import RecursiveSplitter
from cocoindex.resources.id import IdGenerator

DATABASE = coco.ContextKey[sqlite.ManagedConnection]("index")
SPLITTER = RecursiveSplitter()


@dataclass
class Row:
    """A chunk in the table."""

    id: int
    document: str
    content: str
    vector: bytes


@coco.lifespan
def connect(builder: Any) -> Iterator[None]:
    """Keep the database open for the run."""
    with sqlite.managed_connection("index.db", load_vec=False) as connection:
        builder.provide(DATABASE, connection)
        yield


@coco.fn.as_async(batching=True, max_batch_size=128)
def batched(texts: list[str]) -> list[bytes]:
    """Embed the texts that CocoIndex has gathered."""
    return embed(texts)


@coco.fn(memo=True)
async def vector_of(text: str) -> bytes:
    """Embed a text, unless CocoIndex remembers it."""
    vector: bytes = await batched(text)
    return vector


@coco.fn
async def declare_chunk(text: str, document: str, ids: IdGenerator, table: Any) -> None:
    """Declare one row."""
    table.declare_row(
        row=Row(await ids.next_id(text), document, text, await vector_of(text))
    )


@coco.fn(memo=True)
async def declare_file(file: Any, table: Any) -> None:
    """Declare the rows of a file, unless it is unchanged."""
    pieces = SPLITTER.split(await file.read_text(), chunk_size=1000, chunk_overlap=0)
    await coco.map(
        declare_chunk,
        [piece.text for piece in pieces],
        str(file.file_path.path),
        IdGenerator(),
        table,
    )


@coco.fn
async def declare_folder(folder: Path) -> None:
    """Declare the rows of every file."""
    schema = await sqlite.TableSchema.from_class(Row, primary_key=["id"])
    table = await sqlite.mount_table_target(DATABASE, "chunks", schema)
    await coco.mount_each(
        declare_file, localfs.walk_dir(folder, recursive=True).items(), table
    )


coco.App(
    coco.AppConfig(name="bench"), declare_folder, folder=Path(FOLDER)
).update_blocking()
