"""Split texts with LangChain's RecursiveCharacterTextSplitter, for langchain.go.

Every message is a line of JSON. For each text that it reads, this writes any
number of {"count": piece}, each answered with the piece's tokens, and then
{"chunks": [...]}. So both splitters are measured by the same tokenizer.
"""

import functools
import json
import sys

from langchain_text_splitters import RecursiveCharacterTextSplitter


def send(message: dict[str, object]) -> None:
    """Write one message, at once, since the other side waits for it."""
    print(json.dumps(message), flush=True)


# An edited document shares nearly all of its pieces with the original.
@functools.cache
def count_tokens(piece: str) -> int:
    """Ask how many tokens a piece has."""
    send({"count": piece})
    return int(sys.stdin.buffer.readline())


def main() -> None:
    """Split each text of standard input, with the arguments SIZE OVERLAP."""
    size, overlap = map(int, sys.argv[1:])
    splitter = RecursiveCharacterTextSplitter(
        chunk_size=size, chunk_overlap=overlap, length_function=count_tokens
    )
    for line in sys.stdin.buffer:
        send({"chunks": splitter.split_text(json.loads(line))})


if __name__ == "__main__":
    main()
