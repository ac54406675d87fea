// SPDX-License-Identifier: GPL-2.0-or-later
/* Loads the filter, which is embedded here, and the maps that all tables and links share. */
#include <zebra.h>

#include <sys/mman.h>

#include <bpf/libbpf.h>

#include "savd/dataplane/internal.h"

#define LINKS_SIZE (SAV_MAX_LINKS * sizeof(struct sav_bpf_link))

__asm__(".pushsection .rodata\n"
	".balign 8\n"
	"sav_filter_start:\n"
	".incbin \"bpf/filter.bpf.o\"\n"
	"sav_filter_end:\n"
	".popsection\n");

extern const char sav_filter_start[] __attribute__((visibility("hidden")));
extern const char sav_filter_end[] __attribute__((visibility("hidden")));

struct sav_dp sav_dp;

struct debug sav_debug_dataplane = {
	.conf = "debug sav dataplane",
	.desc = "SAV data plane",
};

static char load_problem[SAV_DP_SENTENCE];

/* libbpf's warnings hold the verifier's log, which is all there is to explain a refusal. */
PRINTFRR(2, 0)
static int log_libbpf(enum libbpf_print_level level, const char *format, va_list args)
{
	char *text, *rest, *line;

	if (level != LIBBPF_WARN || vasprintf(&text, format, args) < 0)
		return 0;
	for (rest = text; (line = strsep(&rest, "\n"));)
		if (*line)
			zlog_warn("%s", line);
	free(text);
	return 0;
}

static int find_parts(struct bpf_object *object)
{
	void *links = mmap(NULL, LINKS_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED,
			   bpf_object__find_map_fd_by_name(object, "sav_links"), 0);

	if (links == MAP_FAILED)
		return errno;
	sav_dp.links = links;
	sav_dp.program = bpf_program__fd(bpf_object__find_program_by_name(object, "sav_filter"));
	sav_dp.ifindexes = bpf_object__find_map_fd_by_name(object, "sav_ifindexes");
	sav_dp.tallies = bpf_object__find_map_fd_by_name(object, "sav_tallies");
	sav_dp.images = bpf_object__find_map_fd_by_name(object, "sav_images");
	sav_dp.addresses = bpf_object__find_map_fd_by_name(object, "sav_addresses");
	return 0;
}

static int load(void)
{
	LIBBPF_OPTS(bpf_object_open_opts, opts, .object_name = "savd");
	size_t size = (uintptr_t)sav_filter_end - (uintptr_t)sav_filter_start;
	int cpus = libbpf_num_possible_cpus(), error;
	struct bpf_object *object;

	if (cpus < 0)
		return -cpus;
	sav_dp.cpus = cpus;
	object = bpf_object__open_mem(sav_filter_start, size, &opts);
	if (!object)
		return errno;
	error = -bpf_object__load(object);
	if (!error)
		error = find_parts(object);
	if (error)
		bpf_object__close(object);
	else
		sav_dp.object = object;
	return error;
}

void sav_dp_init(struct event_loop *loop, struct zebra_privs_t *privs)
{
	int error = 0;

	sav_dp = (struct sav_dp){ .loop = loop, .privs = privs };
	libbpf_set_print(log_libbpf);
	frr_with_privs (privs)
		error = load();
	if (!error)
		return;
	snprintf(load_problem, sizeof(load_problem),
		 "The kernel refused to load the filter (%s), so nothing is validated.",
		 safe_strerror(error));
	flog_err(EC_SAV_BPF_LOAD, "%s", load_problem);
}

void sav_dp_fini(void)
{
	if (sav_dp.object) {
		munmap(sav_dp.links, LINKS_SIZE);
		bpf_object__close(sav_dp.object);
	}
	sav_dp = (struct sav_dp){};
	load_problem[0] = '\0';
}

const char *sav_dp_problem(void)
{
	return load_problem[0] ? load_problem : sav_dp_tables_problem();
}
