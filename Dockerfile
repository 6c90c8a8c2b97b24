# The three share one Debian release, since ONNX Runtime needs glibc and libstdc++.
ARG GO_IMAGE=docker.io/library/golang:1.26-bookworm
ARG PYTHON_IMAGE=docker.io/library/python:3.12-slim-bookworm
ARG BASE_IMAGE=gcr.io/distroless/cc-debian12:nonroot

FROM ${GO_IMAGE} AS build
WORKDIR /workspace
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN go build -ldflags "-s -w" -o /out/sluice ./cmd/sluice

# ONNX Runtime's library comes in a Python wheel. With it and the model beside the binary, pods need
# no network.
FROM ${PYTHON_IMAGE} AS bundle
COPY --from=build /out/sluice /out/sluice
RUN /out/sluice bundle /out

FROM ${BASE_IMAGE}
COPY --from=bundle /out /opt/sluice
COPY LICENSE /opt/sluice/
ENV PATH=/opt/sluice
USER 65532:65532
ENTRYPOINT ["/opt/sluice/sluice"]
