// SPDX-License-Identifier: GPL-2.0-or-later
#include <zebra.h>

#include <fcntl.h>
#include <linux/pkt_cls.h>
#include <sched.h>
#include <sys/wait.h>

#include "darr.h"

#include "tests/unit/rig.h"

struct rig rig;

void rig_ip(const char *format, ...)
{
	char line[256], *argv[32] = { (char *)"ip" }, *rest = line;
	size_t count = 1;
	va_list args;
	int status;
	pid_t pid;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	while (rest && count < array_size(argv) - 1)
		argv[count++] = strsep(&rest, " ");

	pid = fork();
	if (!pid) {
		execvp(argv[0], argv);
		_exit(127);
	}
	assert_int_equal(waitpid(pid, &status, 0), pid);
	assert_int_equal(status, 0);
}

/* These belong to the test's own namespace. */
static void enable(const char *path)
{
	int fd = open(path, O_WRONLY);

	assert_int_equal(write(fd, "1", 1), 1);
	close(fd);
}

int rig_start(void **state)
{
	static bool logging;
	char pathspace[32];

	snprintf(pathspace, sizeof(pathspace), "test-%d", getpid());
	if (unshare(CLONE_NEWNET))
		fail_msg("cannot make a network namespace (%s); run this as root", strerror(errno));
	enable("/proc/sys/net/ipv4/ip_forward");
	enable("/proc/sys/net/ipv6/conf/all/forwarding");
	for (int i = 0; i < RIG_LINKS; i++) {
		char path[64];

		/* Their keys share a shortcut, so all but one are found in the hash map. */
		rig_ip("link add in%d index %d type veth peer name out%d", i,
		       100 + i * SAV_SHORTCUTS, i);
		/* The peer must send nothing, which would be counted. */
		snprintf(path, sizeof(path), "/proc/sys/net/ipv6/conf/out%d/disable_ipv6", i);
		enable(path);
		rig_ip("link set in%d up", i);
		rig_ip("link set out%d up", i);
	}
	/* A second call would make every message repeat for ever. */
	if (!logging)
		zlog_aux_init("", LOG_WARNING);
	logging = true;
	sav_dp_init(&(struct sav_dp_options){ event_master_create(NULL), .pathspace = pathspace });
	assert_null(sav_dp_problem());
	return 0;
}

int rig_start_tc(void **state)
{
	rig.hook = SAV_HOOK_TC;
	return rig_start(state);
}

int rig_stop(void **state)
{
	struct event_loop *loop = sav_dp.loop;

	sav_dp_fini();
	rig.hook = SAV_HOOK_NONE;
	if (loop)
		event_master_free(loop);
	return 0;
}

int rig_setup(void **state)
{
	const struct sav_policy policy = { .validated = true };

	rig.table = sav_table_new();
	rig.dp = sav_dp_table_new(rig.table);
	for (int i = 0; i < RIG_GRANTS; i++)
		rig.grants[i] = sav_grant_new(rig.table, SAV_PROTO_OSPF, 0, NULL);
	for (int i = 0; i < RIG_LINKS; i++) {
		char name[IFNAMSIZ];

		snprintf(name, sizeof(name), "in%d", i);
		rig.ports[i] = sav_port_get(name);
		rig.links[i] = sav_dp_link_new(name);
		rig.configs[i] = (struct sav_dp_link_config){
			.ifindex = (ifindex_t)if_nametoindex(name),
			.table = rig.dp,
			.hook = rig.hook,
			.invalid = { SAV_ACTION_DROP },
		};
		sav_table_set_port(rig.table, rig.ports[i], &policy);
	}
	rig_commit();
	return 0;
}

static void remove_rules(void)
{
	struct sav_prefix *prefixes = NULL;

	for (struct sav_entry *entry = sav_table_first(rig.table); entry;
	     entry = sav_table_next(rig.table, entry))
		darr_push(prefixes, entry->prefix);
	for (uint32_t i = 0; i < darr_len(prefixes); i++)
		sav_table_remove(rig.table, &prefixes[i], SAV_PROTO_OSPF, 0);
	darr_free(prefixes);
}

int rig_teardown(void **state)
{
	remove_rules();
	for (int i = 0; i < RIG_GRANTS; i++)
		sav_grant_put(&rig.grants[i]);
	for (int i = 0; i < RIG_LINKS; i++) {
		sav_dp_link_free(&rig.links[i]);
		sav_table_set_port(NULL, rig.ports[i], NULL);
		sav_port_put(&rig.ports[i]);
	}
	for (uint32_t i = 0; i < darr_len(rig.spare); i++) {
		sav_table_set_port(NULL, rig.spare[i], NULL);
		sav_port_put(&rig.spare[i]);
	}
	darr_free(rig.spare);
	sav_dp_table_free(&rig.dp);
	sav_table_free(&rig.table);
	return 0;
}

void rig_make_spare_ports(uint32_t count)
{
	char name[IFNAMSIZ];

	for (uint32_t i = 0; i < count; i++) {
		snprintf(name, sizeof(name), "spare%u", i);
		darr_push(rig.spare, sav_port_get(name));
	}
}

void rig_grant(int grant, unsigned int narrow, unsigned int wide)
{
	struct sav_terms terms = { .flags = SAV_GRANT_COMPLETE };

	for (int i = 0; i < RIG_LINKS; i++) {
		if (narrow >> i & 1)
			sav_portset_add(&terms.allow[SAV_NARROW], rig.ports[i]);
		if ((narrow | wide) >> i & 1)
			sav_portset_add(&terms.allow[SAV_WIDE], rig.ports[i]);
	}
	sav_grant_set(rig.grants[grant], &terms);
	sav_terms_clear(&terms);
}

void rig_add(const char *prefix, int grant)
{
	struct sav_prefix parsed = pfx(prefix);

	sav_table_add(rig.table, &parsed, rig.grants[grant]);
}

void rig_commit(void)
{
	sav_dp_table_apply(rig.dp, sav_table_prepare(rig.table));
	sav_table_settle(rig.table);
	for (int i = 0; i < RIG_LINKS; i++) {
		rig.configs[i].column = rig.ports[i]->column;
		sav_dp_link_set(rig.links[i], &rig.configs[i]);
	}
}

void rig_run_event(void)
{
	struct event event;

	assert_non_null(event_fetch(sav_dp.loop, &event));
	event_call(&event);
}

void frame_put(struct frame *frame, const void *bytes, size_t size)
{
	memcpy(frame->bytes + frame->size, bytes, size);
	frame->size += size;
}

void frame_put16(struct frame *frame, uint16_t value)
{
	value = htons(value);
	frame_put(frame, &value, sizeof(value));
}

void frame_start(struct frame *frame)
{
	frame->size = 0;
	frame_put(frame, "\2\0\0\0\0\1\2\0\0\0\0\2", 12);
}

uint8_t *frame_put_ip(struct frame *frame, const struct sav_prefix *source,
		      const struct sav_prefix *destination, uint8_t protocol, uint8_t ttl)
{
	const uint8_t ipv4[12] = { 0x45, [8] = ttl, protocol };
	const uint8_t ipv6[8] = { 0x60, [6] = protocol, ttl };
	bool is_ipv4 = source->family == SAV_IPV4;
	uint8_t *header;

	frame_put16(frame, is_ipv4 ? 0x0800 : 0x86dd);
	header = frame->bytes + frame->size;
	frame_put(frame, is_ipv4 ? ipv4 : ipv6, is_ipv4 ? sizeof(ipv4) : sizeof(ipv6));
	frame_put(frame, source->addr, is_ipv4 ? 4 : 16);
	frame_put(frame, destination->addr, is_ipv4 ? 4 : 16);
	return header;
}

static enum rig_fate fate_of(int result, bool tc)
{
	if (result == (tc ? TC_ACT_UNSPEC : XDP_PASS))
		return RIG_PASSED;
	if (tc && result == TC_ACT_REDIRECT)
		return RIG_REDIRECTED;
	assert_int_equal(result, tc ? TC_ACT_SHOT : XDP_DROP);
	return RIG_DROPPED;
}

enum rig_fate rig_run(int link, const struct frame *frame, struct rig_run run)
{
	bool tc = sav_dp_link_status(rig.links[link]).hook == SAV_HOOK_TC;
	struct xdp_md xdp = { .data_end = frame->size,
			      .ingress_ifindex = rig.configs[link].ifindex };
	struct __sk_buff skb = { .ifindex = rig.configs[link].ifindex,
				 .gso_segs = run.segments,
				 .gso_size = run.segment_size };
	LIBBPF_OPTS(bpf_test_run_opts, opts, .data_in = frame->bytes, .data_size_in = frame->size,
		    .ctx_in = tc ? (void *)&skb : &xdp,
		    .ctx_size_in = tc ? sizeof(skb) : sizeof(xdp), .repeat = run.repeat);

	if (run.after) {
		opts.data_out = run.after->bytes;
		opts.data_size_out = sizeof(run.after->bytes);
	}
	assert_int_equal(bpf_prog_test_run_opts(tc ? sav_dp.tc.fd : sav_dp.xdp.fd, &opts), 0);
	if (run.after)
		run.after->size = opts.data_size_out;
	return fate_of((int)opts.retval, tc);
}

bool rig_passes(int link, const struct frame *frame, int repeat)
{
	return rig_run(link, frame, (struct rig_run){ repeat }) == RIG_PASSED;
}

bool rig_source_passes(int link, const struct sav_prefix *source, int repeat)
{
	struct sav_prefix distant = pfx(source->family == SAV_IPV4 ? "203.0.113.9" : "3fff::9");
	struct frame frame;

	frame_start(&frame);
	frame_put_ip(&frame, source, &distant, IPPROTO_NONE, 64);
	return rig_passes(link, &frame, repeat);
}
