"""Say what Hugging Face's tokenizers and Python's ONNX Runtime make of texts.

Reads one JSON string a line. Writes one JSON object a line, with the text's
untruncated token "ids" and, given weights, its mean-pooled "vector".
"""

import argparse
import json
import os
import sys
from collections.abc import Callable

import numpy as np
from tokenizers import Tokenizer

# What sentence-transformers lets the default model read.
MAX_TOKENS = 256


def load_tokenizer(path: str) -> Tokenizer:
    """Load a tokenizer without the padding and truncation left from training."""
    tokenizer: Tokenizer = Tokenizer.from_file(path)
    tokenizer.no_padding()
    tokenizer.no_truncation()
    return tokenizer


def load_model(tokenizer_path: str, weights: str) -> Callable[[str], list[float]]:
    """Return a function from a text to the mean of its tokens' vectors."""
    # The library reads this as it is imported.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    options = onnxruntime.SessionOptions()
    # Spinning threads make the model several times slower on a busy machine.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
    tokenizer = load_tokenizer(tokenizer_path)
    tokenizer.enable_truncation(MAX_TOKENS)

    def embed(text: str) -> list[float]:
        encoding = tokenizer.encode(text)
        inputs = {
            "input_ids": np.array([encoding.ids], dtype=np.int64),
            "attention_mask": np.array([encoding.attention_mask], dtype=np.int64),
            "token_type_ids": np.array([encoding.type_ids], dtype=np.int64),
        }
        (states,) = session.run(["last_hidden_state"], inputs)
        return [float(x) for x in states[0].mean(axis=0)]

    return embed


def main() -> None:
    """Answer each line of standard input."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tokenizer", help="a tokenizer.json")
    parser.add_argument("weights", nargs="?", help="a model.onnx")
    args = parser.parse_args()

    tokenizer = load_tokenizer(args.tokenizer)
    embed = load_model(args.tokenizer, args.weights) if args.weights else None
    for line in sys.stdin.buffer:
        text = json.loads(line)
        vector = embed(text) if embed else None
        print(json.dumps({"ids": tokenizer.encode(text).ids, "vector": vector}))


if __name__ == "__main__":
    main()
