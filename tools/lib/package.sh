# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Debian 13 roots in the cache: one as an operator would have it, and one to build the package in.

# shellcheck source=tools/lib/savd.sh
. "$(dirname "${BASH_SOURCE[0]}")/savd.sh"

ROOTS=$(cache_root)/$SOURCE_SUITE-$(dpkg --print-architecture)
STOCK_ROOT=$ROOTS/stock
BUILD_ROOT=$ROOTS/build

# in_root ROOT COMMAND...: run COMMAND in ROOT, with the checkout at /checkout, read-only. Its
# mounts and its processes end with it.
in_root() {
	# shellcheck disable=SC2016
	unshare --mount --pid --kill-child bash -ec '
		mkdir -p "$1/checkout"
		mount --bind "$1" "$1"
		mount --bind -o ro "$0" "$1/checkout"
		mount -t proc proc "$1/proc"
		mount -t tmpfs tmpfs "$1/run"
		exec chroot "$@"' "$TOP" "$1" env -u FRR_TREE -u TMPDIR HOME=/root LC_ALL=C.UTF-8 \
		PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "${@:2}"
}

# Security updates count too: the package must match the frr that a router has.
root_sources() {
	local security
	# shellcheck disable=SC2016
	security=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian-Security' | sed -n 1p)
	printf "%s $(debian_mirror) $SOURCE_SUITE main\n" deb deb-src
	[ -z "$security" ] || printf "%s $security $SOURCE_SUITE-security main\n" deb deb-src
}

# update_root ROOT [PACKAGE...]: install these and today's frr.
update_root() {
	root_sources >"$1/etc/apt/sources.list"
	cp -L --remove-destination /etc/resolv.conf "$1/etc/"
	logged "$1.log" in_root "$1" apt-get update
	logged "$1.log" in_root "$1" apt-get install -y frr frr-pythontools "${@:2}"
}

need_stock_root() {
	[ ! -e "$STOCK_ROOT" ] || return 0
	need_packages debian-archive-keyring mmdebstrap
	say "Making a Debian $SOURCE_SUITE root with the stock FRR, once"
	rm -rf "$STOCK_ROOT.new"
	logged "$STOCK_ROOT.log" mmdebstrap --variant=apt --include=frr,frr-pythontools,procps \
		--keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
		--aptopt='APT::Install-Recommends "false"' --dpkgopt=force-unsafe-io \
		--aptopt="$(apt-config dump Acquire::http Acquire::https Acquire::Check-Date \
			Acquire::Check-Valid-Until)" \
		"$SOURCE_SUITE" "$STOCK_ROOT.new" "$(debian_mirror)"
	mv "$STOCK_ROOT.new" "$STOCK_ROOT"
}

need_build_root() {
	if [ ! -e "$BUILD_ROOT" ]; then
		rm -rf "$BUILD_ROOT.new"
		cp -a "$STOCK_ROOT" "$BUILD_ROOT.new"
		mv "$BUILD_ROOT.new" "$BUILD_ROOT"
	fi
	update_root "$BUILD_ROOT"
	! in_root "$BUILD_ROOT" dpkg-checkbuilddeps /checkout/debian/control 2>/dev/null || return 0
	say "Installing the build dependencies there"
	logged "$BUILD_ROOT.log" in_root "$BUILD_ROOT" apt-get build-dep -y /checkout
}

# Set PACKAGE_TREE to the FRR tree inside the build root. A new frr package gets a new one.
need_package_tree() {
	local dir
	dir=/usr/src/frr-$({
		in_root "$BUILD_ROOT" dpkg-query -W frr
		cat "$TOP/debian/frr-tree"
	} | sha256sum | cut -c 1-12)
	PACKAGE_TREE=$dir/build
	[ ! -e "$BUILD_ROOT$PACKAGE_TREE/frr.xref" ] || return 0
	say "Preparing FRR's source there"
	rm -rf "$BUILD_ROOT"/usr/src/frr-*
	logged "$ROOTS/frr-tree.log" in_root "$BUILD_ROOT" /checkout/debian/frr-tree "$dir"
}

# Keep other checkouts out of the roots until this shell ends.
lock_roots() {
	mkdir -p "$ROOTS"
	exec {roots_lock}>"$ROOTS/lock"
	flock "$roots_lock"
}

# copy_sources DIR: the checkout as it stands, without what a build or git has put there.
copy_sources() {
	mkdir -p "$1"
	tar -C "$TOP" -c --anchored --exclude=./{.git,build,autom4te.cache,.mypy_cache} . |
		tar -C "$1" -x
}
