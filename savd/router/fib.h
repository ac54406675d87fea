// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files that read the kernel's routes share. */
#ifndef _SAV_ROUTER_FIB_H
#define _SAV_ROUTER_FIB_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "savd/router/private.h"

/* fib_routes.c */
/* A bit for each type of route that the VRF's configuration calls for. */
extern uint32_t sav_fib_wanted_types(const struct sav_vrf *vrf);
extern void sav_fib_take_route(const struct nlmsghdr *message);

/* fib_nexthops.c. The sweep drops the objects that have not been seen since they were aged. */
extern void sav_nexthops_take(const struct nlmsghdr *message);
extern void sav_nexthops_age(void);
extern void sav_nexthops_sweep(void);

#endif /* _SAV_ROUTER_FIB_H */
