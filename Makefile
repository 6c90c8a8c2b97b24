# Tools are pinned in hack/tools and built on first use, into the user's cache folder.
SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := help
MAKEFLAGS += --no-print-directory

IMG ?= sluice:dev
CONTAINER_TOOL ?= docker
tool = "$$(hack/tool.sh $(1) $(2))/$(2)"
CONTROLLER_GEN = $(call tool,controller-gen,controller-gen)
GOLANGCI_LINT = $(call tool,golangci-lint,golangci-lint)
KUBECTL ?= $(call tool,kubernetes,kubectl)
ENVTEST = KUBEBUILDER_ASSETS="$${KUBEBUILDER_ASSETS:-$$(hack/tool.sh kubernetes etcd kube-apiserver kubectl)}"

.PHONY: help
help: ## List the targets.
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "  %-18s %s\n", $$1, $$2} /^##@/ {print substr($$0, 5)}' $(MAKEFILE_LIST)

##@ Try it

.PHONY: demo
demo: build ## Index a sample with the local model, and search it.
	@hack/demo.sh

.PHONY: cluster-demo
cluster-demo: image-archive build-installer ## The demo in real pods, on a one-node cluster (needs root).
	@hack/cluster.sh hack/cluster-demo.sh

##@ Develop

.PHONY: build
build: ## Build bin/sluice, also as a kubectl plugin.
	@echo "Building bin/sluice. A first build downloads and compiles its libraries, which takes a few minutes."
	@go build -o bin/sluice ./cmd/sluice
	@ln -sf sluice bin/kubectl-sluice && ln -sf sluice bin/kubectl_complete-sluice

.PHONY: generate
generate: ## Generate the deepcopy code.
	$(CONTROLLER_GEN) object paths=./api/...

.PHONY: manifests
manifests: ## Generate the CRDs and the operator's role.
	$(CONTROLLER_GEN) crd rbac:roleName=operator paths=./api/... paths=./controllers/... output:crd:dir=config/crd/bases

.PHONY: test
test: ## Run the tests, on a real API server, PostgreSQL and model.
	@echo "A first run builds an API server and fetches PostgreSQL and the model; later runs find them in the cache."
	$(ENVTEST); export KUBEBUILDER_ASSETS; go test -timeout 20m $(TESTFLAGS) ./...

.PHONY: test-e2e
test-e2e: image-archive build-installer ## Run the tests with real pods (needs root).
	go test -c -tags e2e -o bin/e2e.test ./test/e2e
	hack/cluster.sh bin/e2e.test -test.v -test.timeout 20m -test.parallel 4 $(E2EFLAGS)

.PHONY: test-parity
test-parity: ## Compare the tokenizer and the model with Python's, on the kernel's documentation.
	hack/packages.sh linux-doc-6.1
	SLUICE_PYTHON="$$(hack/venv.sh test/parity/requirements.txt)/python"; export SLUICE_PYTHON; \
		go test -tags parity -count 1 -timeout 20m -v ./test/parity

.PHONY: test-readers
test-readers: build ## Use the index from psql, LangChain, sqlite-vec and through PgBouncer (needs Debian).
	hack/packages.sh libevent-2.1-7 libc-ares2
	SLUICE_PGBOUNCER="$$(hack/unpack.sh pgbouncer)/usr/sbin/pgbouncer"; \
		SLUICE_PYTHON="$$(hack/venv.sh test/readers/requirements.txt)/python"; export SLUICE_PGBOUNCER SLUICE_PYTHON; \
		go test -tags readers -count 1 ./test/readers

.PHONY: bench
bench: bench-peers bench-go bench-chunking ## Run all the benchmarks (needs Debian).

.PHONY: bench-peers
bench-peers: build ## Measure whole runs, beside LangChain, CocoIndex, ONNX Runtime and sqlite-vec.
	hack/packages.sh linux-doc-6.1 time
	go build -o bin/ ./test/bench/peers/...
	"$$(hack/venv.sh test/bench/peers/requirements.txt)/python" -B test/bench/peers/compare.py $(BENCHFLAGS)

.PHONY: bench-go
bench-go: ## Measure the buffer, pushes, PostgreSQL, many workers and the operator.
	$(ENVTEST); export KUBEBUILDER_ASSETS; \
		go test -p 1 -run '^$$' -timeout 30m -bench 'AgainstWorkqueue|Burst|SavedFile|AgainstCopy|Workers|ThousandJobs' \
		./runtime/buffer ./runtime/index ./runtime/worker ./cmd/sluice ./test/integration

.PHONY: bench-chunking
bench-chunking: ## Measure the cost of an edit. DATA may name a copy of chunking_evaluation, for recall.
	hack/packages.sh linux-doc-6.1
	go run ./test/bench/chunking -python "$$(hack/venv.sh test/bench/chunking/requirements.txt)/python" -data "$(DATA)"

.PHONY: test-alerts
test-alerts: ## Check the alerts and the dashboard's queries with promtool (needs Debian).
	hack/check-alerts.sh

.PHONY: lint
lint: ## Run the linters.
	go vet -tags e2e,parity,readers ./...
	$(GOLANGCI_LINT) run
	hack/lint-scripts.sh

.PHONY: verify
verify: generate manifests ## Fail if a generated file is out of date.
	go mod tidy -diff
	@changed=$$(git status --porcelain -- api config); [[ -z $$changed ]] || { echo "Commit these:"; echo "$$changed"; exit 1; }

##@ Ship

.PHONY: docker-build
docker-build: ## Build the image IMG.
	$(CONTAINER_TOOL) build -t $(IMG) .

.PHONY: docker-push
docker-push: ## Push the image IMG.
	$(CONTAINER_TOOL) push $(IMG)

.PHONY: image-archive
image-archive: build ## Build IMG into dist/image.tar, with no Docker engine and no registry (needs root).
	hack/image-archive.sh $(IMG) dist/image.tar

.PHONY: build-installer
build-installer: ## Write dist/install.yaml, which installs IMG with a plain kubectl apply.
	hack/installer.sh $(KUBECTL) $(IMG) dist/install.yaml

.PHONY: install
install: ## Install the CRDs into the current cluster.
	$(KUBECTL) apply -k config/crd

.PHONY: deploy
deploy: build-installer ## Install the operator IMG into the current cluster.
	$(KUBECTL) apply -f dist/install.yaml

.PHONY: undeploy
undeploy: build-installer ## Remove the operator and its jobs. Indexes stay.
	$(KUBECTL) delete --ignore-not-found -f dist/install.yaml
