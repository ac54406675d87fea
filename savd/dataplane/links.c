// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Validated interfaces: their policy in the maps, their counters, and the filter's attachment.
 *
 * The filter is attached through a BPF link. That never replaces another program, and no other
 * program can replace it.
 */
#include <zebra.h>

#include <fcntl.h>
#include <linux/if_link.h>
#include <sys/resource.h>

#include "if.h"

#include "savd/dataplane/internal.h"

DEFINE_MTYPE_STATIC(SAVD, SAV_DP_LINK, "SAV filter link");

#define WATCH_SECONDS 2

struct sav_dp_link {
	char name[IFNAMSIZ];
	struct sav_dp_link_config config;
	/* Its index in the maps; SAV_MAX_LINKS if there are too many. */
	uint32_t place;
	/* What the place's counters read when they were last cleared. */
	struct sav_link_tallies cleared;

	/* The BPF link, or -1. */
	int fd;
	/* Why the last attempt to attach failed, or 0. */
	int error;
	char why[SAV_DP_SENTENCE];
};

static struct sav_dp_link *links[SAV_MAX_LINKS];
static uint32_t link_count;
static struct event *watch_timer;

static bool has_place(const struct sav_dp_link *link)
{
	return sav_dp.object && link->place < SAV_MAX_LINKS;
}

static bool wants_filter(const struct sav_dp_link *link)
{
	return has_place(link) && link->config.ifindex != IFINDEX_INTERNAL && link->config.table;
}

/*
 * libfrr's event loop takes no descriptor beyond the limit that it started with. Thousands of
 * links would use those up, so theirs go above it.
 */
static int move_fd_aside(int fd)
{
	static rlim_t first;
	struct rlimit limit;
	int moved;

	if (!first && !getrlimit(RLIMIT_NOFILE, &limit)) {
		first = limit.rlim_cur;
		limit.rlim_cur = MIN(first + SAV_MAX_LINKS, limit.rlim_max);
		setrlimit(RLIMIT_NOFILE, &limit);
	}
	/* The kernel's table of descriptors grows to the highest, and a limit this high is ample. */
	if (first > 8UL * SAV_MAX_LINKS)
		return fd;
	moved = fcntl(fd, F_DUPFD_CLOEXEC, (int)first);
	if (moved < 0)
		return fd;
	close(fd);
	return moved;
}

static const char *refusal(int error)
{
	switch (error) {
	case EBUSY:
	case EEXIST:
		return "Another XDP program is attached, and savd leaves it in place";
	case EOPNOTSUPP:
		return "The driver has no native XDP, or none with the interface's settings";
	case ERANGE:
		return "The MTU is too large for the driver's native XDP";
	default:
		return "The kernel refused native XDP";
	}
}

static void forget_ifindex(struct sav_dp_link *link)
{
	uint32_t ifindex = link->config.ifindex, place;

	/* After a rename, the link of the new name may have taken the ifindex already. */
	if (!bpf_map_lookup_elem(sav_dp.ifindexes, &ifindex, &place) && place == link->place)
		bpf_map_delete_elem(sav_dp.ifindexes, &ifindex);
	__atomic_store_n(&sav_dp.links[link->place].ifindex, 0, __ATOMIC_RELEASE);
}

/* Returns the BPF link, or a negative errno. */
static int hook(struct sav_dp_link *link)
{
	LIBBPF_OPTS(bpf_link_create_opts, opts, .flags = XDP_FLAGS_DRV_MODE);
	uint32_t ifindex = link->config.ifindex;
	int fd = bpf_link_create(sav_dp.program, (int)ifindex, BPF_XDP, &opts);
	int result;

	if (fd < 0)
		return fd;
	__atomic_store_n(&sav_dp.links[link->place].ifindex, ifindex, __ATOMIC_RELEASE);
	result = bpf_map_update_elem(sav_dp.ifindexes, &ifindex, &link->place, BPF_ANY);
	if (result) {
		close(fd);
		return result;
	}
	return move_fd_aside(fd);
}

static void attach(struct sav_dp_link *link)
{
	int result = 0;

	frr_with_privs (sav_dp.privs)
		result = hook(link);
	if (result >= 0) {
		sav_dp_debug("%s: attached to ifindex %d", link->name, link->config.ifindex);
		link->fd = result;
		link->error = 0;
	} else if (link->error != -result) {
		link->error = -result;
		snprintf(link->why, sizeof(link->why), "%s (%s).", refusal(link->error),
			 safe_strerror(link->error));
		flog_warn(EC_SAV_ATTACH, "%s is not validated: %s", link->name, link->why);
	}
}

static void detach(struct sav_dp_link *link)
{
	link->error = 0;
	if (link->fd < 0)
		return;
	close(link->fd);
	link->fd = -1;
	frr_with_privs (sav_dp.privs)
		forget_ifindex(link);
	sav_dp_debug("%s: detached", link->name);
}

/* The link of a renamed interface's new name finds the old name's filter in its way. */
static void pass_on(ifindex_t ifindex)
{
	for (uint32_t place = 0; place < SAV_MAX_LINKS; place++)
		if (links[place] && links[place]->error && links[place]->config.ifindex == ifindex)
			attach(links[place]);
}

static void leave(struct sav_dp_link *link)
{
	bool was_attached = link->fd >= 0;

	detach(link);
	if (was_attached)
		pass_on(link->config.ifindex);
}

static bool was_detached(const struct sav_dp_link *link)
{
	struct bpf_link_info info = {};
	uint32_t size = sizeof(info);

	return link->fd >= 0 && !bpf_obj_get_info_by_fd(link->fd, &info, &size) &&
	       !info.xdp.ifindex;
}

/* Nothing tells savd that its filter was detached by force, or that another has made way. */
static void watch(struct event *event)
{
	for (uint32_t place = 0; place < SAV_MAX_LINKS; place++) {
		struct sav_dp_link *link = links[place];

		if (!link || !wants_filter(link))
			continue;
		if (was_detached(link)) {
			flog_warn(EC_SAV_ATTACH, "%s lost its filter; attaching it again",
				  link->name);
			detach(link);
		}
		if (link->fd < 0)
			attach(link);
	}
	event_add_timer(sav_dp.loop, watch, NULL, WATCH_SECONDS, &watch_timer);
}

/* Places go round, so that a packet in flight is not counted for the next holder. */
static void take_place(struct sav_dp_link *link)
{
	static uint32_t next;

	if (link_count == SAV_MAX_LINKS) {
		link->place = SAV_MAX_LINKS;
		flog_warn(EC_SAV_ATTACH, "%s is not validated: the filter holds only %d interfaces",
			  link->name, SAV_MAX_LINKS);
		return;
	}
	while (links[next])
		next = (next + 1) % SAV_MAX_LINKS;
	link->place = next;
	links[next] = link;
	next = (next + 1) % SAV_MAX_LINKS;
	if (!link_count++)
		event_add_timer(sav_dp.loop, watch, NULL, WATCH_SECONDS, &watch_timer);
}

struct sav_dp_link *sav_dp_link_new(const char *name)
{
	struct sav_dp_link *link = XCALLOC(MTYPE_SAV_DP_LINK, sizeof(*link));

	strlcpy(link->name, name, sizeof(link->name));
	link->fd = -1;
	take_place(link);
	sav_dp_link_clear_counters(link);
	return link;
}

void sav_dp_link_free(struct sav_dp_link **linkp)
{
	struct sav_dp_link *link = *linkp;

	if (!link)
		return;
	leave(link);
	if (link->place < SAV_MAX_LINKS) {
		links[link->place] = NULL;
		if (!--link_count)
			event_cancel(&watch_timer);
	}
	XFREE(MTYPE_SAV_DP_LINK, *linkp);
}

static enum sav_bpf_action bpf_action(struct sav_action action)
{
	return action.kind == SAV_ACTION_DROP ? SAV_BPF_DROP : SAV_BPF_PERMIT;
}

static void write_policy(const struct sav_dp_link *link)
{
	union sav_link_policy policy = { .word = 0 };

	policy.table = link->config.table->id;
	policy.column = MIN(link->config.column, (uint32_t)SAV_MAX_LINKS);
	policy.invalid = bpf_action(link->config.invalid);
	policy.unknown = bpf_action(link->config.unknown);
	policy.meshed = link->config.meshed;
	__atomic_store_n(&sav_dp.links[link->place].policy.word, policy.word, __ATOMIC_RELEASE);
}

void sav_dp_link_set(struct sav_dp_link *link, const struct sav_dp_link_config *config)
{
	if (config->ifindex != link->config.ifindex || !config->table)
		leave(link);
	link->config = *config;
	if (!wants_filter(link))
		return;
	write_policy(link);
	if (link->fd < 0 && !link->error)
		attach(link);
}

static const char *why_detached(const struct sav_dp_link *link)
{
	if (!sav_dp.object)
		return sav_dp_problem();
	if (!has_place(link))
		return "The filter has no room for more interfaces.";
	if (link->config.ifindex == IFINDEX_INTERNAL)
		return "The kernel has no such interface.";
	return link->error ? link->why : NULL;
}

struct sav_dp_link_status sav_dp_link_status(const struct sav_dp_link *link)
{
	const char *problem;

	if (link->fd < 0)
		return (struct sav_dp_link_status){ .hook = "none", .why = why_detached(link) };
	problem = link->config.table->problem[0] ? link->config.table->problem : NULL;
	return (struct sav_dp_link_status){ .enforcing = !problem, .hook = "xdp", .why = problem };
}

static struct sav_link_tallies read_tallies(const struct sav_dp_link *link)
{
	struct sav_link_tallies sum = {}, *per_cpu;
	int result = 0;

	if (!has_place(link))
		return sum;
	per_cpu = XCALLOC(MTYPE_TMP, sav_dp.cpus * sizeof(*per_cpu));
	frr_with_privs (sav_dp.privs)
		result = bpf_map_lookup_elem(sav_dp.tallies, &link->place, per_cpu);
	for (uint32_t cpu = 0; cpu < sav_dp.cpus; cpu++)
		sav_tallies_add(sum.of, per_cpu[cpu].of, array_size(sum.of));
	XFREE(MTYPE_TMP, per_cpu);
	if (!result)
		return sum;
	flog_warn(EC_SAV_BPF_MAP, "Cannot read the counters of %s: %s", link->name,
		  safe_strerror(-result));
	return link->cleared;
}

struct sav_counters sav_dp_link_counters(const struct sav_dp_link *link)
{
	struct sav_link_tallies tallies = read_tallies(link);

	sav_tallies_subtract(tallies.of, link->cleared.of, array_size(tallies.of));
	return sav_tallies_to_counters(tallies.of, array_size(tallies.of));
}

void sav_dp_link_clear_counters(struct sav_dp_link *link)
{
	link->cleared = read_tallies(link);
}
