#!/bin/busybox sh
# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=dash
#
# The guest's first process. It puts the host's files under a layer of memory, and runs /job there.
# If it fails, the kernel panics and QEMU ends.
set -e
/bin/busybox --install -s /bin
export PATH=/bin

for module in /modules/*; do
	insmod "$module"
done

mkdir -p /host /memory /new
options=trans=virtio,version=9p2000.L,msize=512000
mount -t 9p -o "$options,ro,cache=loose" files /host
mount -t tmpfs tmpfs /memory
mkdir /memory/upper /memory/work
mount -t overlay -o lowerdir=/host,upperdir=/memory/upper,workdir=/memory/work overlay /new

mount -t 9p -o "$options" results "/new$(cat /results-path)"
mount -t proc proc /new/proc
mount -t sysfs sysfs /new/sys
mount -t devtmpfs devtmpfs /new/dev
mount -t tmpfs tmpfs /new/run
mkdir /new/dev/pts /new/dev/shm
mount -t devpts devpts /new/dev/pts
ln -s /proc/self/fd /new/dev/fd
ln -s fd/0 /new/dev/stdin
# Or every namespace would start with a gre0 and its kin.
echo 2 >/new/proc/sys/net/core/fb_tunnels_only_for_init_net

cp /job /bin/busybox /new/run/
exec switch_root /new /bin/bash -c 'bash /run/job; /run/busybox poweroff -f'
