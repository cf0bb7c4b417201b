#!/usr/bin/env bash
# Usage: itest/shipped/run.sh [-test.run PATTERN]
#
# Builds or fetches all that the program in this folder tests, and runs it as root in
# namespaces of its own. There it can reach no network and no other lnd, and its
# processes and mounts end with it.
set -euo pipefail
cd "$(dirname "$0")/../.."

release=3ba7af3
suite=bookworm
# Beyond the base system: what the package depends on, and what the install page uses.
installed=systemd,systemd-sysv,dbus,procps,sudo

cache=${XDG_CACHE_HOME:-$HOME/.cache}/lrcd
arch=$(go env GOHOSTARCH)
as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)

tools/packages.sh git iproute2 ca-certificates debootstrap systemd-container qemu-user-static podman postgresql pgbouncer
tools/path.sh lnd >/dev/null

work=$(mktemp -d "${TMPDIR:-/tmp}/lrcd-shipped-XXXXXX")
clean_up() {
	"${as_root[@]}" rm -rf --one-file-system "$work"
	# systemd-nspawn leaves these below our cgroup. The kernel keeps any that is in use.
	local ours
	ours=$(sed -n 's/^0:://p' /proc/self/cgroup)
	"${as_root[@]}" find /sys/fs/cgroup{,/unified,/systemd}"$ours"/{payload,supervisor} -type d -delete 2>/dev/null || true
}
trap clean_up EXIT

# Usage: cached FOLDER COMMAND. Unless FOLDER exists, COMMAND fills the folder that it is given.
cached() (
	flock 9
	if [ ! -d "$1" ]; then
		echo "Making $1. This happens once." >&2
		"${as_root[@]}" rm -rf --one-file-system "$1.partial"
		mkdir "$1.partial"
		"$2" "$1.partial"
		mv "$1.partial" "$1"
	fi
) 9>"$cache/shipped.lock"

# An archive, so that the cache holds nothing that only root can remove.
bootstrap_debian() {
	"${as_root[@]}" unshare --mount env PATH="$PATH:/usr/sbin" \
		debootstrap --variant=minbase --include=$installed $suite "$work/debian" >&2
	"${as_root[@]}" tar -C "$work/debian" --numeric-owner --exclude='./var/cache/apt/archives/*.deb' -c . >"$1/root.tar"
}

build_release() {
	mkdir "$work/source"
	git archive $release | tar -C "$work/source" -x
	make -C "$work/source" dist DIST="$1" DIST_ARCHS="$arch" VERSION=$release
	cp "$work/source/docs/install.md" "$1"
}

debian=$cache/debian-$suite-$arch-$(sha256sum <<<$installed | cut -c1-8)
cached "$debian" bootstrap_debian
cached "$cache/release-$release-$arch" build_release
ln -s "$debian/root.tar" "$work/debian.tar"
ln -s "$cache/release-$release-$arch" "$work/release"

make dist DIST="$work/dist"
cp docs/install.md "$work/dist"

podman=("${as_root[@]}" podman --root "$work/podman" --runroot "$work/podman-run" --tmpdir "$work/podman-tmp"
	--storage-driver vfs --events-backend none --cgroup-manager cgroupfs)
make image CONTAINER_ENGINE="${podman[*]}"
"${podman[@]}" image inspect --format '{{json .Config}}' lrcd >"$work/image.json"
"${as_root[@]}" cp -a "$("${podman[@]}" image mount lrcd)" "$work/image"

go build -o "$work/shipped" ./itest/shipped
# Postgres runs as another user.
chmod 711 "$work"
mkdir -m 711 "$work/tmp"
"${as_root[@]}" env PATH="$PATH:/usr/sbin" HOME="$HOME" XDG_CACHE_HOME="${cache%/lrcd}" TMPDIR="$work/tmp" \
	unshare --net --pid --fork --kill-child --mount-proc \
	"$work/shipped" -built "$work" -test.v -test.timeout 30m "$@"
