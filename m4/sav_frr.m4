dnl SPDX-License-Identifier: GPL-2.0-or-later
dnl
dnl FRR installs neither its daemons' headers nor clippy, so savd builds against FRR's build tree,
dnl and takes the flags that it was built with from its Makefile.

dnl SAV_FRR_VAR(OURS, THEIRS): set OURS to the value of a variable in FRR's Makefile.
AC_DEFUN([SAV_FRR_VAR], [
  $1=`printf 'sav-print:\n\t@echo $($2)\n' |
    MAKEFLAGS= ${MAKE-make} -s -o Makefile -C "$FRR_BUILD" -f Makefile -f - sav-print`
  AC_SUBST([$1])
])

AC_DEFUN([SAV_FRR_TREE], [
  AC_ARG_VAR([FRR_TREE], [the default of --with-frr])
  AC_ARG_WITH([frr], [AS_HELP_STRING([--with-frr=DIR], [the folder in which FRR 10.3 was built])],
    [FRR_TREE=$withval])

  AC_MSG_CHECKING([for a built FRR tree])
  AS_IF([test -z "$FRR_TREE"],
    [AC_MSG_ERROR([name one with --with-frr=DIR, or run tools/build, which makes one])])
  for sav_file in config.h lib/clippy lib/.libs/libfrr.so frr.xref; do
    AS_IF([test ! -e "$FRR_TREE/$sav_file"],
      [AC_MSG_ERROR([$FRR_TREE has no $sav_file; configure and make FRR there first])])
  done
  FRR_BUILD=`cd "$FRR_TREE" && pwd`
  AC_SUBST([FRR_BUILD])
  AC_MSG_RESULT([$FRR_BUILD])

  AC_MSG_CHECKING([FRR's version])
  SAV_FRR_VAR([FRR_VERSION], [PACKAGE_VERSION])
  AS_CASE([$FRR_VERSION], [10.3 | 10.3[[.-]]*], [AC_MSG_RESULT([$FRR_VERSION])],
    [AC_MSG_ERROR([savd needs FRR 10.3, and this is $FRR_VERSION])])

  SAV_FRR_VAR([FRR_SRC], [abs_top_srcdir])
  SAV_FRR_VAR([FRR_LIBDIR], [libdir])
  m4_pattern_allow([AC_CFLAGS])
  SAV_FRR_VAR([FRR_CFLAGS], [AC_CFLAGS])
  SAV_FRR_VAR([FRR_DEPS_CPPFLAGS], [CPPFLAGS) $(LIBYANG_CFLAGS) $(LUA_INCLUDE])
  SAV_FRR_VAR([FRR_DEPS_LIBS], [LDFLAGS) $(LIBYANG_LIBS) $(LIBS) $(LIBCAP])
  SAV_FRR_VAR([FRR_VTYSH_LIBS], [LIBREADLINE) $(LIBPAM])
  SAV_FRR_VAR([FRR_DAEMONS], [vtysh_daemons])
  SAV_FRR_VAR([PYTHON], [PYTHON])
])
