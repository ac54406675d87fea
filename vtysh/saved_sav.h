// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeps savd's part of frr.conf when the file is written while savd is down. */
#ifndef _SAV_VTYSH_SAVED_SAV_H
#define _SAV_VTYSH_SAVED_SAV_H

#include <stdio.h>

/* Before the file is replaced. */
void sav_saved_read(const char *path);
/* After the daemons have been asked, since only that shows a connection to be dead. */
void sav_saved_write(FILE *file);

#endif /* _SAV_VTYSH_SAVED_SAV_H */
