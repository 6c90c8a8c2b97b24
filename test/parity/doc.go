// Package parity compares the local model with Hugging Face's tokenizers and
// Python's ONNX Runtime, on Debian's linux-doc-6.1. Its tests need the build tag
// parity, that package, and a Python that has requirements.txt:
//
//	SLUICE_PYTHON=venv/bin/python go test -tags parity -v ./test/parity
//
// SLUICE_CORPUS names the folder of the documents, if it is not Debian's.
package parity
