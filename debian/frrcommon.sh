#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# FRR's start scripts read this file. It reads the stock one and adds savd, so "savd=yes" is all
# that /etc/frr/daemons needs, and that line does nothing once frr-savd is gone.

# shellcheck source=/dev/null
. /usr/lib/frr/frrcommon.sh.distrib

[[ " $DAEMONS " == *" savd "* ]] || DAEMONS="$DAEMONS savd"

# Give "-M sav" to each daemon that has such a module.
sav_add_modules() {
	local module options given='(-M|--module)[ =]*sav\b'
	for module in @MODULEDIR@/*_sav.so; do
		module=${module##*/}
		options=${module%_sav.so}_options
		[[ ${!options} =~ $given ]] || printf -v "$options" '%s -M sav' "${!options}"
	done
}

case ${savd:-no} in
no | 0) ;;
*) sav_add_modules ;;
esac
