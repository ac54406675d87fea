# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Build savd against the cached FRR.

# shellcheck source=tools/lib/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"
# shellcheck source=tools/lib/frr.sh
. "$TOP/tools/lib/frr.sh"

# shellcheck disable=SC2034
SAVD_PACKAGES=(clang iproute2 libbpf-dev libcmocka-dev libmnl-dev patch)

# What tools/savlab and FRR's topotest framework run.
# shellcheck disable=SC2034
LAB_PACKAGES=(hostname iproute2 mount procps python3 util-linux)

FRR_DAEMONS=(zebra mgmtd staticd ospfd ospf6d isisd bgpd bfdd sharpd)

# The daemons drop their privileges to this user, which Debian's frr package would also make.
need_frr_user() {
	getent passwd frr >/dev/null && getent group frrvty >/dev/null && return
	say "Adding the system user frr"
	as_root groupadd --system --force frr
	as_root groupadd --system --force frrvty
	getent passwd frr >/dev/null ||
		as_root useradd --system --gid frr --groups frrvty --home-dir /nonexistent \
			--no-create-home --shell /usr/sbin/nologin frr ||
		getent passwd frr >/dev/null # Another build may have added it meanwhile.
}

# build_savd DIR [CONFIGURE-OPTION...]: configure if the options changed, then make.
build_savd() {
	local dir=$1 options
	shift
	options=("--with-frr=$FRR_TREE" "$@")
	mkdir -p "$dir"
	if [ ! -x "$TOP/configure" ] || [ ! -e "$TOP/Makefile.in" ]; then
		logged "$dir/autoreconf.log" autoreconf -i "$TOP"
	fi
	if [ ! -e "$dir/Makefile" ] || [ "$(cat "$dir/options")" != "$TOP ${options[*]}" ]; then
		say "Configuring savd in $dir"
		[ ! -e "$dir/Makefile" ] || make -C "$dir" clean >/dev/null 2>&1 || true
		echo "$TOP ${options[*]}" >"$dir/options"
		rm -f "$dir/Makefile"
		(cd "$dir" && logged configure.log "$TOP/configure" "${options[@]}")
	fi
	make -C "$dir" -j "$JOBS" --no-print-directory -s all >&2
}

# write_launcher FILE COMMAND...: a script that runs COMMAND with its own arguments added.
write_launcher() {
	local file=$1
	shift
	printf '#!/bin/sh\nexec %s"$@"\n' "$(printf '%q ' "$@")" >"$file.new"
	chmod 755 "$file.new"
	mv "$file.new" "$file"
}

# link_programs DIR: fill DIR/bin. The cache is shared between checkouts, so our modules cannot go
# into it; the launchers point the daemons at a folder that holds both FRR's and ours.
link_programs() {
	local dir=$1 daemon module
	local modules=$dir/lib/frr/modules
	mkdir -p "$dir/bin" "$modules"
	for module in "$FRR_PREFIX"/lib/frr/modules/*.so "$dir"/{grpc,modules}/*.so; do
		[ ! -e "$module" ] || ln -sf "$module" "$modules/"
	done
	ln -sfn "$FRR_TREE/tests/topotests" "$dir/lib/topotests"
	for daemon in "${FRR_DAEMONS[@]}"; do
		write_launcher "$dir/bin/$daemon" "$FRR_PREFIX/sbin/$daemon" --moduledir "$modules"
	done
	write_launcher "$dir/bin/savd" "$dir/savd/savd" --moduledir "$modules"
	write_launcher "$dir/bin/frr-reload.py" "$PYTHON" "$dir/vtysh/frr-reload.py" \
		--bindir "$dir/bin"
	ln -sf "$dir/vtysh/vtysh" "$dir/collector/sav-collector" "$FRR_PREFIX/bin/yanglint" "$dir/bin/"
}
