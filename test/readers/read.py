"""Search an index as an application would, and print the nearest chunk's document and text.

read.py sqlite FILE VECTOR | read.py postgres DSN VECTOR
"""

import json
import sys

import apsw
import sqlite_vec
from langchain_core.embeddings import FakeEmbeddings
from langchain_postgres import PGEngine, PGVectorStore


def from_sqlite(path: str, vector: list[float]) -> str:
    """Search with sqlite-vec."""
    db = apsw.Connection(path, flags=apsw.SQLITE_OPEN_READONLY)
    db.enable_load_extension(True)
    db.load_extension(sqlite_vec.loadable_path())
    [(document, content)] = db.execute(
        "SELECT document, content FROM chunks ORDER BY vec_distance_cosine(vector, ?) LIMIT 1",
        [sqlite_vec.serialize_float32(vector)],
    )
    return f"{document}|{content}"


def from_postgres(dsn: str, vector: list[float]) -> str:
    """Search with LangChain."""
    store = PGVectorStore.create_sync(
        PGEngine.from_connection_string(
            dsn.replace("postgresql://", "postgresql+psycopg://")
        ),
        FakeEmbeddings(size=len(vector)),  # The question comes as a vector.
        schema_name="sluice",
        table_name="chunks_handbook",
        id_column="id",
        embedding_column="vector",
        metadata_columns=["source", "document"],
        metadata_json_column="metadata",
    )
    [found] = store.similarity_search_by_vector(vector, k=1)
    return f"{found.metadata['document']}|{found.page_content}"


if __name__ == "__main__":
    kind, place, question = sys.argv[1:]
    print(
        {"sqlite": from_sqlite, "postgres": from_postgres}[kind](
            place, json.loads(question)
        )
    )
