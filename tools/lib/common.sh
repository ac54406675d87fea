# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Helpers shared by the scripts in tools/.

TOP=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck disable=SC2034
BUILD=$TOP/build
JOBS=$(nproc)
export JOBS

# Another Python may come first on PATH, without Debian's modules.
export PYTHON=/usr/bin/python3
export PYTHONDONTWRITEBYTECODE=1
PATH=$PATH:/usr/sbin:/sbin

say() {
	printf '==> %s\n' "$*" >&2
}

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 1
}

# Print the comment that opens the calling script, and exit.
usage() {
	sed -n '4,/^[^#]/s/^# \?//p' "$0"
	exit 0
}

need_root() {
	[ "$(id -u)" = 0 ] || die "this makes network namespaces and loads BPF; run it with sudo"
}

as_root() {
	if [ "$(id -u)" = 0 ]; then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "need root to run: $*"
	fi
}

# logged LOG COMMAND...: run COMMAND with its output in LOG. A line every 20 seconds shows that it
# is alive, and the end of LOG is printed if it fails.
logged() {
	local log=$1 status=0 ticker
	shift
	(
		while read -r -t 20 _ <> <(:) || true; do
			printf '    %s\n' "$(tail -n 1 "$log" | cut -c 1-90)" >&2
		done
	) &
	ticker=$!
	"$@" >"$log" 2>&1 || status=$?
	kill "$ticker" 2>/dev/null || true
	wait "$ticker" 2>/dev/null || true
	if [ "$status" != 0 ]; then
		tail -n 40 "$log" >&2
		die "'$*' failed; the whole output is in $log"
	fi
}

# need_packages NAME...: install those Debian packages that are missing.
need_packages() {
	local missing log
	command -v dpkg-query >/dev/null || die "this script needs Debian; see doc/installing.rst"
	mapfile -t missing < <(comm -23 <(printf '%s\n' "$@" | sort -u) \
		<(dpkg-query -W -f '${db:Status-Status} ${Package}\n' |
			sed -n 's/^installed //p' | sort -u))
	[ ${#missing[@]} != 0 ] || return 0

	say "Installing ${missing[*]}"
	log=$(mktemp)
	# A third-party source that is down must not stop the build.
	as_root apt-get update >"$log" 2>&1 || say "apt-get update reported errors; going on"
	logged "$log" as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get install -y --no-install-recommends "${missing[@]}"
	rm -f "$log"
}

# The Debian mirror that this machine already uses.
debian_mirror() {
	local uri
	# shellcheck disable=SC2016
	local query=(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian')
	uri=$("${query[@]}" | sed -n 1p)
	if [ -z "$uri" ]; then
		as_root apt-get update >/dev/null 2>&1 || true
		uri=$("${query[@]}" | sed -n 1p)
	fi
	[ -n "$uri" ] || die "apt's configuration names no Debian mirror"
	printf '%s\n' "$uri"
}

# private_apt DIR TYPE SUITE: prepare an apt state in DIR that sees only SUITE, and set APT to the
# options that select it. The machine's own apt state stays as it is.
private_apt() {
	local dir=$1
	mkdir -p "$dir"/{lists/partial,cache/archives/partial,parts}
	printf '%s [signed-by=%s] %s %s main\n' "$2" \
		/usr/share/keyrings/debian-archive-keyring.gpg "$(debian_mirror)" "$3" \
		>"$dir/sources.list"
	APT=(-o "Dir::Etc::sourcelist=$dir/sources.list" -o "Dir::Etc::sourceparts=$dir/parts"
		-o "Dir::State::lists=$dir/lists" -o "Dir::Cache=$dir/cache"
		-o "APT::Sandbox::User=$(id -un)")
	logged "$dir/update.log" apt-get "${APT[@]}" update
}

# Where builds that outlive a checkout are kept.
cache_root() {
	if [ -n "${SAVD_CACHE:-}" ]; then
		printf '%s\n' "$SAVD_CACHE"
	elif [ "$(id -u)" = 0 ]; then
		echo /var/cache/savd
	else
		printf '%s\n' "${XDG_CACHE_HOME:-$HOME/.cache}/savd"
	fi
}
