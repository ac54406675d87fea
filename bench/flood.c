// SPDX-License-Identifier: GPL-2.0-or-later
/* What lib/flood.py cannot do fast enough in Python. Failures return a negative errno. */
#include <zebra.h>

#include <linux/if_link.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "bench/flood.h"

/* The most that one call takes. A NIC receives with no system call, and each disturbs the TLB. */
#define BATCH 1024

extern int64_t flood_send(int fd, uint8_t *frames, size_t size, size_t count);
extern int flood_attach(struct bpf_object *peers, const char *name, int ifindex);
extern int flood_fill(struct bpf_object *peers, const char *name, const struct trie_key *keys,
		      size_t count, uint32_t ifindex);

static int64_t cpu_nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

/* Returns the CPU time. A veth receives each frame on the sender's CPU, before the next is sent. */
int64_t flood_send(int fd, uint8_t *frames, size_t size, size_t count)
{
	struct mmsghdr messages[BATCH];
	struct iovec parts[BATCH];
	int64_t start;

	for (size_t i = 0; i < BATCH; i++)
		messages[i].msg_hdr = (struct msghdr){ .msg_iov = &parts[i], .msg_iovlen = 1 };
	start = cpu_nanoseconds();
	for (size_t done = 0; done < count;) {
		size_t batch = MIN(count - done, (size_t)BATCH);
		int sent;

		for (size_t i = 0; i < batch; i++)
			parts[i] = (struct iovec){ frames + (done + i) * size, size };
		sent = sendmmsg(fd, messages, batch, 0);
		if (sent < 0)
			return -errno;
		done += sent;
	}
	return cpu_nanoseconds() - start;
}

/* With no name, it detaches. */
int flood_attach(struct bpf_object *peers, const char *name, int ifindex)
{
	int fd = name ? bpf_program__fd(bpf_object__find_program_by_name(peers, name)) : -1;

	return bpf_xdp_attach(ifindex, fd, XDP_FLAGS_DRV_MODE, NULL);
}

int flood_fill(struct bpf_object *peers, const char *name, const struct trie_key *keys,
	       size_t count, uint32_t ifindex)
{
	int fd = bpf_object__find_map_fd_by_name(peers, name), error = 0;

	for (size_t i = 0; i < count && !error; i++)
		error = bpf_map_update_elem(fd, &keys[i], &ifindex, BPF_ANY);
	return error;
}
