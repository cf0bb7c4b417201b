# make image: a container image of lrcd, for this machine's architecture unless IMAGE_ARCH says otherwise.

IMAGE ?= lrcd
IMAGE_ARCH ?= $(shell go env GOARCH)
CONTAINER_ENGINE ?= $(if $(shell command -v docker),docker,podman)
# The image trusts what this machine trusts. The paths are Debian's, Fedora's and Alpine's.
CA_ROOTS ?= $(firstword $(wildcard /etc/ssl/certs/ca-certificates.crt /etc/pki/tls/certs/ca-bundle.crt /etc/ssl/cert.pem))

.PHONY: image

# An import is sorted in /tmp.
image: export CGO_ENABLED = 0
image:
	@command -v $(firstword $(CONTAINER_ENGINE)) >/dev/null || { echo "Install docker or podman, or set CONTAINER_ENGINE." >&2; exit 1; }
	@grep -qs 'BEGIN CERTIFICATE' '$(CA_ROOTS)' || { echo "Found no CA roots: set CA_ROOTS to a PEM file of them." >&2; exit 1; }
	set -e; context=$$(mktemp -d); trap 'rm -r "$$context"' EXIT; root=$$context/root; umask 022; \
	GOOS=linux GOARCH=$(IMAGE_ARCH) go build -ldflags '-s -w $(LDFLAGS)' -o "$$root/usr/bin/lrcd" ./cmd/lrcd; \
	install -D -m 644 deploy/lrcd.yaml "$$root/etc/lrcd/lrcd.yaml"; \
	install -D -m 644 '$(CA_ROOTS)' "$$root/etc/ssl/certs/ca-certificates.crt"; \
	install -D -m 644 LICENSE "$$root/usr/share/doc/lrcd/copyright"; \
	echo 'lrcd:x:65532:65532::/var/lib/lrcd:' > "$$root/etc/passwd"; \
	echo 'lrcd:x:65532:' > "$$root/etc/group"; \
	mkdir -m 1777 "$$root/tmp"; \
	mkdir -p "$$root/var/lib" "$$context/data"; \
	$(CONTAINER_ENGINE) build --platform linux/$(IMAGE_ARCH) --file deploy/docker/Dockerfile --tag '$(IMAGE)' "$$context"
