# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Fetch and build an unpatched FRR, once, into a cache outside the checkout.

# Upstream versions only: Debian's revisions move with security updates.
FRR_VERSION=10.3
LIBYANG_VERSION=3.12
LIBYANG_MINIMUM=2.1.128
SOURCE_SUITE=trixie

# shellcheck disable=SC2034
FRR_PACKAGES=(
	autoconf automake bison build-essential cmake debian-archive-keyring dpkg-dev flex gawk
	libc-ares-dev libcap-dev libelf-dev libgrpc++-dev libjson-c-dev libpcre2-dev
	libprotobuf-c-dev libprotobuf-dev libreadline-dev librtr-dev libssh-dev libtool
	libunwind-dev libxxhash-dev pkgconf protobuf-c-compiler protobuf-compiler
	protobuf-compiler-grpc python3 python3-dev
)

# Modules have no ABI check, so the first line matches what Debian's build does to FRR's structures.
FRR_FLAGS=(
	--enable-bgp-vnc --enable-multipath=256 --enable-ospfapi --enable-user=frr --enable-group=frr
	--sysconfdir=/etc --localstatedir=/var
	--enable-grpc --enable-rpki --enable-sharpd
	--disable-doc --disable-static --disable-dependency-tracking --disable-protobuf
	--disable-zeromq --disable-bgp-bmp --disable-babeld --disable-eigrpd --disable-fabricd
	--disable-ldpd --disable-nhrpd --disable-pathd --disable-pbrd --disable-pim6d --disable-pimd
	--disable-ripd --disable-ripngd --disable-vrrpd
	"CFLAGS=-O2 -g1"
	# FRR's configure picks C++11, in which Debian 13's gRPC headers do not compile.
	"CXXFLAGS=-O1 -std=gnu++17"
)

# fetch_source NAME VERSION DIR: unpack Debian's source package into DIR. private_apt came first.
fetch_source() {
	local name=$1 full download
	full=$(apt-cache "${APT[@]}" showsrc --only-source "$name" |
		sed -n "s/^Version: \(${2//./\\.}[-.].*\)/\1/p" | sort -V | tail -n 1)
	[ -n "$full" ] || die "Debian $SOURCE_SUITE has no source of $name $2"

	say "Fetching $name $full"
	download=$(mktemp -d "$3.XXXXXX")
	(cd "$download" && logged "$3-fetch.log" apt-get "${APT[@]}" source "$name=$full")
	mv "$download/$name"-*/ "$3"
	rm -rf "$download"
}

build_libyang() {
	local dir=$1
	fetch_source libyang "$LIBYANG_VERSION" "$dir/libyang"
	say "Building libyang"
	logged "$dir/libyang-configure.log" cmake -S "$dir/libyang" -B "$dir/libyang/build" \
		-DCMAKE_BUILD_TYPE=Release -DENABLE_TESTS=OFF -DCMAKE_INSTALL_LIBDIR=lib \
		-DCMAKE_INSTALL_PREFIX="$dir/prefix" -DCMAKE_INSTALL_RPATH="$dir/prefix/lib"
	logged "$dir/libyang-make.log" make -C "$dir/libyang/build" -j "$JOBS" install
	rm -rf "$dir/libyang"
}

build_frr() {
	local dir=$1 prefix=$1/prefix
	fetch_source frr "$FRR_VERSION" "$dir/frr"
	say "Building FRR $FRR_VERSION; this takes some minutes, once"
	(
		cd "$dir/frr" || exit
		logged "$dir/frr-bootstrap.log" autoreconf -fi
		logged "$dir/frr-configure.log" ./configure --prefix="$prefix" "${FRR_FLAGS[@]}" \
			PYTHON="$PYTHON" PKG_CONFIG_PATH="$prefix/lib/pkgconfig" \
			CPPFLAGS="-I$prefix/include" LDFLAGS="-L$prefix/lib -Wl,-rpath,$prefix/lib"
		logged "$dir/frr-make.log" make -j "$JOBS"
		logged "$dir/frr-install.log" make install
	)
}

# Whether apt offers a libyang that FRR accepts.
system_libyang() {
	local version
	version=$(apt-cache policy libyang-dev | sed -n 's/^ *Candidate: \([0-9].*\)/\1/p')
	[ -n "$version" ] && dpkg --compare-versions "$version" ge "$LIBYANG_MINIMUM"
}

fill_cache() {
	local dir=$1
	rm -rf "$dir"
	mkdir -p "$dir/prefix"/{bin,lib,include}
	private_apt "$dir/apt" deb-src "$SOURCE_SUITE"
	if system_libyang; then
		need_packages libyang-dev libyang3-tools
		ln -s /usr/bin/yanglint "$dir/prefix/bin/yanglint"
	else
		build_libyang "$dir"
	fi
	build_frr "$dir"
	rm -rf "$dir/apt"
	touch "$dir/complete"
}

# Set FRR_TREE to a built FRR tree, and FRR_PREFIX to where that is installed. Our patches are
# applied to copies in the build folder, so they are no part of the key.
need_frr() {
	local key dir
	key=$(printf '%s\n' "$FRR_VERSION" "$LIBYANG_VERSION" "${FRR_FLAGS[@]}" "$(uname -m)" \
		"$(cut -d . -f 1 /etc/debian_version)" | sha256sum | cut -c 1-12)
	dir=$(cache_root)/frr-$FRR_VERSION-$key
	if [ ! -e "$dir/complete" ]; then
		mkdir -p "${dir%/*}"
		exec {lock}>"$dir.lock"
		flock "$lock"
		[ -e "$dir/complete" ] || fill_cache "$dir"
		exec {lock}>&-
	fi
	# shellcheck disable=SC2034
	FRR_TREE=$dir/frr FRR_PREFIX=$dir/prefix
}
