"""Index a folder into SQLite with LangChain's index().   with_langchain.py FOLDER URL"""

import sqlite3
from collections.abc import Iterator
from pathlib import Path

from client import FOLDER, embed
from langchain_classic.indexes import SQLRecordManager
from langchain_core.documents import Document
from langchain_core.indexing import index
from langchain_core.vectorstores import VectorStore
from langchain_text_splitters import RecursiveCharacterTextSplitter


class Store(VectorStore):  # type: ignore[misc]
    """As much of a vector store as indexing needs."""

    similarity_search = from_texts = None

    def __init__(self) -> None:
        self.db = sqlite3.connect("index.db")
        self.db.execute(
            "CREATE TABLE IF NOT EXISTS chunks (id TEXT PRIMARY KEY, document, content, vector)"
        )

    def add_documents(
        self, documents: list[Document], ids: list[str], **_: object
    ) -> None:
        """Embed chunks, and store them in one transaction."""
        texts = [chunk.page_content for chunk in documents]
        sources = [chunk.metadata["source"] for chunk in documents]
        rows = zip(ids, sources, texts, embed(texts), strict=True)
        with self.db:
            self.db.executemany(
                "INSERT OR REPLACE INTO chunks VALUES (?, ?, ?, ?)", rows
            )

    def delete(self, ids: list[str], **_: object) -> None:
        """Remove chunks."""
        with self.db:
            self.db.executemany(
                "DELETE FROM chunks WHERE id = ?", [[one] for one in ids]
            )


def chunks() -> Iterator[Document]:
    """Cut each file, one at a time."""
    splitter = RecursiveCharacterTextSplitter(chunk_size=1000, chunk_overlap=0)
    for path in sorted(Path(FOLDER).rglob("*.txt")):
        yield from (
            Document(text, metadata={"source": str(path)})
            for text in splitter.split_text(path.read_text())
        )


records = SQLRecordManager("bench", db_url="sqlite:///records.db")
records.create_schema()
index(
    chunks(),
    records,
    Store(),
    cleanup="full",
    source_id_key="source",
    batch_size=128,
    key_encoder="sha256",
)
