# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=bash
#
# Usage: prefix.sh PREFIX FRR-PREFIX, in new network, mount and PID namespaces.
#
# Run what "make install" put into PREFIX, until a rule from OSPF is in force.
set -euo pipefail

prefix=$1 frr=$2

# shows COMMAND PATTERN
shows() {
	local deadline=$((SECONDS + 60)) output
	until output=$("$prefix/bin/vtysh" -c "$1") && [[ $output =~ $2 ]]; do
		((SECONDS < deadline)) || { printf '%s lacks %s:\n%s\n' "$1" "$2" "$output" && exit 1; }
		sleep 0.3
	done
}

for folder in /run /var/lib /var/tmp; do
	mount -t tmpfs tmpfs "$folder"
done
mount -t bpf bpf /sys/fs/bpf
install -d -o frr -g frr /run/frr /var/lib/frr
ip link add eth0 up type veth peer eth1
ip link set eth1 up
ip address add 192.0.2.1/24 dev eth0

"$frr/sbin/zebra" -d -P 0 -f /dev/null
"$frr/sbin/ospfd" -d -P 0 -f /dev/null --moduledir "$prefix/lib/frr/modules" -M sav
"$prefix/sbin/savd" -d -f /dev/null
"$prefix/bin/vtysh" -c configure -c 'router ospf' -c 'network 192.0.2.0/24 area 0' -c exit \
	-c sav -c 'source ospf' -c exit -c 'interface eth1' -c 'sav enable'

shows 'show sav table' 192.0.2.0/24
shows 'show sav interface eth1' xdp
"$prefix/sbin/frr-reload.py" --help >/dev/null
