# make dist: static binaries, .deb packages and their checksums.

DIST ?= dist
DIST_ARCHS ?= amd64 arm64

# A Debian version starts with a digit. v1.2.0-rc1 must sort before 1.2.0, and a
# commit after a tag must sort after it. A build with no tag sorts before every release,
# and by the time of its commit: by its hash, apt would take an upgrade for a downgrade.
COMMIT_TIME ?= $(shell TZ=UTC git log -1 --format=%cd --date=format-local:%Y%m%d%H%M%S 2>/dev/null)
DEB_VERSION = $(shell echo '$(or $(VERSION),devel)' | sed -E \
	-e 's/^v([0-9])/\1/; t tagged' -e 's/^[0-9]+\./&/; t tagged' -e 's/^/0.0~$(or $(COMMIT_TIME),0)./' -e ':tagged' \
	-e 's/-(alpha|beta|rc)/~\1/; s/[^A-Za-z0-9.~]/+/g')

.PHONY: dist dashboards deb-version

dist: export CGO_ENABLED = 0
dist:
	mkdir -p '$(DIST)/completions'
	rm -f '$(DIST)'/lrcd-linux-* '$(DIST)'/lrcd_*.deb '$(DIST)/SHA256SUMS'
	go build -ldflags '-s -w' -o '$(DIST)/completions/lrcd' ./cmd/lrcd
	cd '$(DIST)/completions' && for shell in bash zsh fish; do ./lrcd completion $$shell > $$shell || exit; done
	pack=$$(tools/path.sh pack) && for arch in $(DIST_ARCHS); do \
		binary='$(DIST)'/lrcd-linux-$$arch; \
		GOOS=linux GOARCH=$$arch go build -ldflags '-s -w $(LDFLAGS)' -o "$$binary" ./cmd/lrcd || exit; \
		DEB_ARCH=$$arch DEB_VERSION='$(DEB_VERSION)' DEB_BINARY="$$binary" DEB_COMPLETIONS='$(DIST)/completions' \
			"$$pack/nfpm" package --config deploy/deb/nfpm.yaml --packager deb --target '$(DIST)' || exit; \
	done
	rm -r '$(DIST)/completions'
	cd '$(DIST)' && sha256sum lrcd-linux-* lrcd_*.deb > SHA256SUMS

deb-version:
	@echo '$(DEB_VERSION)'

dashboards:
	go run ./deploy/grafana deploy/grafana/dashboards
