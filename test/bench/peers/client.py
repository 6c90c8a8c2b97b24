"""The leanest client of an embedding server that a peer could have."""

import base64
import sys

import requests

FOLDER, URL = sys.argv[1:3]

_session = requests.Session()
_session.trust_env = False


def embed(texts: list[str]) -> list[bytes]:
    """Return the vectors of some texts, as float32."""
    request = {"model": "bench", "input": texts, "encoding_format": "base64"}
    reply = _session.post(f"{URL}/v1/embeddings", json=request)
    reply.raise_for_status()
    return [base64.b64decode(row["embedding"]) for row in reply.json()["data"]]
