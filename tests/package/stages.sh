# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash disable=SC2154
#
# The stages of tools/check --package, which use its variables.

stage_deb() {
	tools/package
}

stage_lintian() {
	lock_roots
	update_root "$BUILD_ROOT" lintian
	in_root "$BUILD_ROOT" sh -c 'lintian --allow-root --fail-on error /checkout/build/frr-savd*.deb'
}

# A copy of the stock root, with a network of its own. The shell stays, to reap stopped daemons.
stage_router() {
	local status=0 root=$ROOTS/router
	lock_roots
	update_root "$STOCK_ROOT" python3-pytest
	rm -rf "$root"
	cp -a "$STOCK_ROOT" "$root"
	install -D -t "$root/packages" "$BUILD"/frr-savd*.deb
	# Only downloaded, so that savd must run on what its package depends on.
	logged "$root.log" in_root "$root" sh -c \
		'apt-get install -y --download-only /packages/*.deb stayrtr'
	in_root "$root" unshare --net sh -ec '
		mount -t sysfs sysfs /sys
		mount -t bpf bpf /sys/fs/bpf
		"$@"
		exit' sh python3 -B -m pytest /checkout/tests/package -q -x --junitxml /report.xml \
		"${pytest_arguments[@]}" || status=$?
	tally_report "$root/report.xml"
	[ "$status" = 0 ] || die "the router's files are in $root"
	rm -rf "$root"
}

stage_distcheck() {
	logged "$BUILD/distcheck.log" make -C "$BUILD" -j "$JOBS" distcheck \
		DISTCHECK_CONFIGURE_FLAGS="CFLAGS=-O1 CXXFLAGS=-O0"
}

# What git has committed, installed to a prefix and run with its source gone.
stage_clone() {
	local dir=$BUILD/clone
	rm -rf "$dir"
	git clone -q "$TOP" "$dir/source"
	# shellcheck disable=SC2016
	logged "$dir.log" env -C "$dir/source" sh -ec \
		'autoreconf -i; ./configure "$@"; make -j "$JOBS"; make install' sh \
		--with-frr="$FRR_TREE" --prefix="$dir/prefix" CFLAGS=-O1 CXXFLAGS=-O0
	rm -rf "$dir/source"
	unshare --net --mount --pid --kill-child --mount-proc \
		bash tests/package/prefix.sh "$dir/prefix" "$FRR_PREFIX"
	rm -rf "$dir"
}
