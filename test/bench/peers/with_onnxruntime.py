"""Print the seconds that ONNX Runtime alone takes for some texts, one at a time, on every core.

with_onnxruntime.py FOLDER TEXTS, where FOLDER holds the model and TEXTS is a JSON array.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import onnxruntime
from tokenizers import Tokenizer

folder, texts = Path(sys.argv[1]), json.loads(Path(sys.argv[2]).read_text())
tokenizer = Tokenizer.from_file(str(next(folder.rglob("tokenizer.json"))))
tokenizer.no_padding()
tokenizer.no_truncation()
session = onnxruntime.InferenceSession(next(folder.rglob("model.onnx")))
inputs = [np.array([tokenizer.encode(text).ids], dtype=np.int64) for text in texts]

began = time.perf_counter()
for ids in inputs:
    session.run(
        None,
        {
            "input_ids": ids,
            "attention_mask": np.ones_like(ids),
            "token_type_ids": np.zeros_like(ids),
        },
    )
print(time.perf_counter() - began)
