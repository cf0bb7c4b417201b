#!/usr/bin/env bash
# Usage: tools/packages.sh PACKAGE...
#
# Installs those of the named Debian packages whose programs are missing. The
# tests start throwaway servers of their own, so no system service is started
# or enabled.
set -euo pipefail

present() {
	case $1 in
	postgresql) command -v initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' ;;
	prometheus) command -v prometheus && command -v promtool ;;
	pgbouncer | debootstrap) PATH=$PATH:/usr/sbin command -v "$1" ;;
	systemd-container) command -v systemd-nspawn ;;
	qemu-user-static) command -v qemu-aarch64-static ;;
	ca-certificates) test -e /etc/ssl/certs/ca-certificates.crt ;;
	iproute2) command -v ip ;;
	systemd) command -v systemd-analyze ;;
	libc6-dev) test -e /usr/include/stdlib.h ;;
	*) command -v "$1" ;;
	esac >/dev/null
}

missing=()
for package in "$@"; do
	present "$package" || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if ! command -v apt-get >/dev/null; then
	echo "Missing, and there is no apt-get here: install ${missing[*]} and run this again." >&2
	exit 1
fi

as_root=()
if [ "$(id -u)" != 0 ]; then
	if ! command -v sudo >/dev/null; then
		echo "Missing, and there is no sudo here: as root, run apt-get install ${missing[*]}" >&2
		exit 1
	fi
	as_root=(sudo)
fi

# Debian starts a service on installing it unless this file says no. One that
# the machine already has is its owner's choice, and stays.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
	trap '"${as_root[@]}" rm -f $policy' EXIT
	printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" install -m 755 /dev/stdin $policy
fi

echo "Installing ${missing[*]}" >&2
"${as_root[@]}" apt-get update -q
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${missing[@]}"

for package in "${missing[@]}"; do
	if [[ $package =~ ^(postgresql|pgbouncer|prometheus)$ ]] && command -v systemctl >/dev/null; then
		"${as_root[@]}" systemctl disable "$package"
	fi
done
