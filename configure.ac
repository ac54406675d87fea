dnl SPDX-License-Identifier: GPL-2.0-or-later
AC_PREREQ([2.69])
AC_INIT([savd], [0.1.0])
AC_CONFIG_SRCDIR([savd/table/table.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
dnl FRR's build needs GNU make, so this one uses it freely.
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-ustar no-dist-gzip dist-xz -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_CXX
: ${ARFLAGS=cr}
AC_SUBST([ARFLAGS])
AM_PROG_AR
AC_PROG_RANLIB
AC_PROG_MKDIR_P
PKG_PROG_PKG_CONFIG

SAV_FRR_TREE

AC_ARG_WITH([moduledir],
  [AS_HELP_STRING([--with-moduledir=DIR],
    [where FRR's daemons look for modules @<:@LIBDIR/frr/modules@:>@])],
  [moduledir=$withval], [moduledir='${libdir}/frr/modules'])
AC_SUBST([moduledir])
AC_ARG_WITH([yangmodelsdir],
  [AS_HELP_STRING([--with-yangmodelsdir=DIR], [where YANG modules go @<:@DATAROOTDIR/yang@:>@])],
  [yangmodelsdir=$withval], [yangmodelsdir='${datarootdir}/yang'])
AC_SUBST([yangmodelsdir])

PKG_CHECK_MODULES([JSONC], [json-c])
PKG_CHECK_MODULES([LIBBPF], [libbpf >= 1.1])
PKG_CHECK_MODULES([LIBMNL], [libmnl])
PKG_CHECK_MODULES([RTRLIB], [rtrlib >= 0.8.0 libssh >= 0.9])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([cmocka is missing; make check needs it])])

AC_ARG_VAR([CLANG], [the compiler for the BPF program])
AC_PATH_PROG([CLANG], [clang])
AS_IF([test -z "$CLANG"], [AC_MSG_ERROR([clang is needed to compile the BPF program])])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [WERROR=-Werror])
AC_SUBST([WERROR])

AC_ARG_ENABLE([sanitizers],
  [AS_HELP_STRING([--enable-sanitizers], [build savd and its tests with ASan and UBSan])])
AS_IF([test "$enable_sanitizers" = yes],
  [SAN_FLAGS="-fsanitize=address,undefined -fno-sanitize-recover=all"])
AC_SUBST([SAN_FLAGS])

AC_ARG_ENABLE([vtysh],
  [AS_HELP_STRING([--disable-vtysh], [do not build the vtysh and frr-reload.py that know savd])])
AM_CONDITIONAL([VTYSH], [test "$enable_vtysh" != no])

AC_ARG_ENABLE([grpc],
  [AS_HELP_STRING([--enable-grpc], [build savd_grpc.so @<:@if gRPC is found@:>@])])
have_grpc=no
AS_IF([test "$enable_grpc" != no], [
  AC_PATH_PROG([PROTOC], [protoc])
  AC_PATH_PROG([GRPC_CPP_PLUGIN], [grpc_cpp_plugin])
  PKG_CHECK_MODULES([GRPC], [grpc++ protobuf], [have_grpc=yes], [:])
  AS_IF([test -z "$PROTOC" || test -z "$GRPC_CPP_PLUGIN"], [have_grpc=no])
])
AS_IF([test "$enable_grpc,$have_grpc" = yes,no],
  [AC_MSG_ERROR([--enable-grpc needs grpc++, protobuf, protoc and grpc_cpp_plugin])])
AM_CONDITIONAL([GRPC], [test "$have_grpc" = yes])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
