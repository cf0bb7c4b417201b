# docs/development.md describes these targets.

# A copy without git history has no version to tell; lrcd then says what Go recorded.
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
LDFLAGS = $(if $(VERSION),-X main.version=$(VERSION))

# Only the race detector needs cgo. Without it, all else shares one build cache with the release.
export CGO_ENABLED ?= 0

# A package needs a service if its tests import one of these, or if it lies under one.
NEEDS_SERVICE = lrcd/itest|lrcd/deploy|lrcd/bench|internal/testkit/pgtest|chromedp
SHORT_PACKAGES = $(shell go list -f '{{.ImportPath}} {{.TestImports}} {{.XTestImports}}' ./... | \
	grep -Ev '$(NEEDS_SERVICE)' | cut -d' ' -f1)

# These mostly simulate, which the race detector makes ten times slower. It meets their
# goroutines in the tests of tune, of the reports and on real lnd.
SIMULATIONS = cmd/lrcd|whatif/(assess|attack|synth)

.PHONY: build install test test-short test-lnd-versions test-packages test-tools lint check-api vulncheck demo bench-lnd

build:
	go build -ldflags '$(LDFLAGS)' -o bin/lrcd ./cmd/lrcd

install:
	go install -ldflags '$(LDFLAGS)' ./cmd/lrcd
	@echo "Installed $$(go list -f '{{.Target}}' ./cmd/lrcd)"

# The real network runs after the other packages, not beside them: it needs the cores.
# make lint runs go vet, which here would analyse every dependency again.
test: test-tools
	CGO_ENABLED=1 go test -race -vet=off -timeout 20m $$(go list ./... | grep -Ev 'lrcd/itest|$(SIMULATIONS)')
	go test -vet=off -timeout 20m $$(go list ./... | grep -E '$(SIMULATIONS)')
	CGO_ENABLED=1 go test -race -vet=off -timeout 30m -count 1 -p 1 -v ./itest/...

test-short:
	go test $(SHORT_PACKAGES)

# The tests on real nodes again, on each older lnd that has a module under tools/.
LND_VERSIONS ?= $(notdir $(wildcard tools/lnd-*))
test-lnd-versions: test-tools
	@failed=; for lnd in $(LND_VERSIONS); do \
		echo "Testing on tools/$$lnd"; \
		tools/path.sh $$lnd >/dev/null && \
			LRCD_TEST_LND=$$lnd go test -timeout 30m -count 1 -p 1 -v $(TEST_FLAGS) ./itest/... || failed="$$failed $$lnd"; \
	done; [ -z "$$failed" ] || { echo "Failed on:$$failed"; exit 1; }

# What make dist and make image build, run as an operator would. It needs root, through sudo.
test-packages:
	itest/shipped/run.sh $(TEST_FLAGS)

test-tools:
	@tools/packages.sh gcc libc6-dev postgresql pgbouncer prometheus chromium systemd
	@tools/path.sh lnd >/dev/null

lint: check-api
	@unformatted=$$(gofmt -l .) && [ -z "$$unformatted" ] || { echo "Run gofmt -w on:" $$unformatted; exit 1; }
	go vet ./...
	linter=$$(tools/path.sh lint) && "$$linter/golangci-lint" run ./...

# apidiff exits with 0 whatever it finds, so its output decides. The number of the
# latest migration and the count of reasons are meant to grow.
check-api:
	@tool=$$(tools/path.sh apidiff) && \
		broken=$$("$$tool/apidiff" -m -incompatible internal/testkit/compat/released/go-api.zip github.com/lrcd/lrcd 2>&1) && \
		broken=$$(echo "$$broken" | sed '/^Ignoring internal package/d; /migrations.Latest: value changed/d; /htlc.NumReasons: value changed/d') && [ -z "$$broken" ] || \
		{ echo "The released Go API is not kept:"; echo "$$broken"; exit 1; }

# This asks vuln.go.dev, so .ci/run leaves it out. VULNCHECK_FLAGS can name another -db.
vulncheck:
	tool=$$(tools/path.sh vuln) && "$$tool/govulncheck" $(VULNCHECK_FLAGS) ./cmd/lrcd

# KEEP=1 leaves the network running, with traffic, until Ctrl-C.
demo:
	@tools/path.sh lnd >/dev/null
	@echo "Building lrcd and the demo. The first time, this takes some minutes." >&2
	@tools/progress.sh go build -v -ldflags '$(LDFLAGS)' -o bin/ ./cmd/lrcd ./itest/demo
	@bin/demo $(if $(filter-out 0,$(KEEP)),--keep)

bench-lnd:
	@tools/path.sh lnd >/dev/null
	go test -run '^$$' -bench RealLnd -benchtime 1x -timeout 30m ./itest

-include deploy/*.mk
