# SPDX-License-Identifier: GPL-2.0-or-later

# FRR's config.h has its own PACKAGE_* names, so autoconf's are left out.
DEFS = -DHAVE_CONFIG_H -DSAVD_VERSION='"$(PACKAGE_VERSION)"'

FRR_CPPFLAGS = \
	-isystem $(FRR_SRC)/lib/assert -isystem $(FRR_SRC) -isystem $(FRR_SRC)/include \
	-isystem $(FRR_SRC)/lib -isystem $(FRR_BUILD) \
	$(patsubst -I%,-isystem %,$(FRR_DEPS_CPPFLAGS))
FRR_LIBS = -L$(FRR_BUILD)/lib/.libs -lfrr $(FRR_DEPS_LIBS)
FRR_RPATH = -Wl,-rpath,$(FRR_LIBDIR)

AM_CPPFLAGS = -I$(top_builddir) -I$(top_srcdir) $(FRR_CPPFLAGS)
AM_CFLAGS = $(FRR_CFLAGS) $(JSONC_CFLAGS) $(LIBBPF_CFLAGS) $(LIBMNL_CFLAGS) $(RTRLIB_CFLAGS) \
	$(SAN_FLAGS) $(WERROR)
AM_LDFLAGS = -rdynamic $(FRR_RPATH) $(SAN_FLAGS)
AM_DISTCHECK_CONFIGURE_FLAGS = --with-frr=$(FRR_BUILD)

# Everything but main(), so that the tests link what the daemon runs.
noinst_LIBRARIES = savd/libsav.a
savd_libsav_a_SOURCES =
nodist_savd_libsav_a_SOURCES =
SAV_LIBS = savd/libsav.a $(FRR_LIBS) $(JSONC_LIBS) $(LIBBPF_LIBS) $(LIBMNL_LIBS) $(RTRLIB_LIBS)

bin_PROGRAMS =
sbin_PROGRAMS =
module_PROGRAMS =
noinst_PROGRAMS =
check_PROGRAMS =
check_LIBRARIES =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = .ci .clang-format .clang-tidy README.md debian doc setup.cfg tests/guest tests/package \
	tests/topotests tools
man8_MANS = doc/savd.8

dist-hook:
	find $(distdir) -depth \( -name __pycache__ -o -name .pytest_cache \) -exec rm -rf {} +

include savd/common/subdir.am
include savd/feed/subdir.am
include savd/lsdb/subdir.am
include savd/topology/subdir.am
include savd/igp/subdir.am
include savd/routes/subdir.am
include savd/customer/subdir.am
include savd/table/subdir.am
include savd/dataplane/subdir.am
include savd/router/subdir.am
include savd/bgpls/subdir.am
include savd/rpki/subdir.am
include savd/mgmt/subdir.am
include savd/subdir.am
include bpf/subdir.am
include modules/subdir.am
include collector/subdir.am
include grpc/subdir.am
include yang/subdir.am
include vtysh/subdir.am
include tests/unit/subdir.am
include bench/subdir.am
