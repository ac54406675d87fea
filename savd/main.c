// SPDX-License-Identifier: GPL-2.0-or-later
/* savd: source address validation for FRRouting. */
#include <zebra.h>

#include <linux/capability.h>
#include <sys/prctl.h>

#include "lib/version.h"
#include "libfrr.h"
#include "privs.h"
#include "sigevent.h"

#include "savd/bgpls/bgpls.h"
#include "savd/common/errors.h"
#include "savd/mgmt/mgmt.h"
#include "savd/router/router.h"
#include "savd/rpki/rpki.h"

/* libfrr has no name for CAP_BPF, which CAP_SYS_ADMIN includes. Only root may enter /sys/fs/bpf. */
static const struct {
	zebra_capabilities_t frr;
	unsigned long kernel;
} wanted_capabilities[] = {
	{ ZCAP_SYS_ADMIN, CAP_SYS_ADMIN },
	{ ZCAP_NET_ADMIN, CAP_NET_ADMIN },
	{ ZCAP_DAC_OVERRIDE, CAP_DAC_OVERRIDE },
};

static zebra_capabilities_t capabilities[array_size(wanted_capabilities)];

static struct zebra_privs_t privs = {
#if defined(FRR_USER) && defined(FRR_GROUP)
	.user = FRR_USER,
	.group = FRR_GROUP,
#endif
#ifdef VTY_GROUP
	.vty_group = VTY_GROUP,
#endif
	.caps_p = capabilities,
};

/* libfrr exits if it cannot have one, but savd is to keep its configuration and say what it lacks. */
static void choose_capabilities(void)
{
	for (size_t i = 0; i < array_size(wanted_capabilities); i++)
		if (prctl(PR_CAPBSET_READ, wanted_capabilities[i].kernel, 0UL, 0UL, 0UL))
			capabilities[privs.cap_num_p++] = wanted_capabilities[i].frr;
}

static const struct option options[] = { { "retain", no_argument, NULL, 'r' }, {} };
static bool retain;

static void on_hangup(void)
{
	zlog_info("Ignoring SIGHUP; frr-reload.py applies a changed configuration");
}

static void on_stop(void)
{
	zlog_notice("Stopping on a signal");
	frr_early_fini();
	sav_bgpls_fini();
	sav_rpki_fini();
	sav_router_fini(retain);
	frr_fini();
	exit(0);
}

static struct frr_signal_t signals[] = {
	{ .signal = SIGHUP, .handler = on_hangup },
	{ .signal = SIGUSR1, .handler = zlog_rotate },
	{ .signal = SIGINT, .handler = on_stop },
	{ .signal = SIGTERM, .handler = on_stop },
};

/* FRR assigns savd no vty port, so it listens on TCP only if -P names one. */
/* clang-format off */
FRR_DAEMON_INFO(savd, SAV,
	.proghelp = "Drops packets with forged source addresses (savd " SAVD_VERSION ").",
	.signals = signals,
	.n_signals = array_size(signals),
	.privs = &privs,
	.yang_modules = sav_yang_modules,
	.n_yang_modules = array_size(sav_yang_modules),
);
/* clang-format on */

/* libfrr falls back on FRR's own module, which lets anyone on any address change the rules. */
static void refuse_stock_grpc(void)
{
	for (const struct frrmod_runtime *module = frrmod_list; module; module = module->next)
		if (strmatch(module->info->name, "frr_grpc")) {
			fprintf(stderr,
				"savd: -M grpc needs savd_grpc.so; FRR's grpc.so is unsafe\n");
			_exit(1);
		}
}

int main(int argc, char **argv)
{
	struct event_loop *loop;
	int option;

	choose_capabilities();
	frr_preinit(&savd_di, argc, argv);
	frr_opt_add("r", options,
		    "  -r, --retain       Leave the filter in force when savd stops\n");
	while ((option = frr_getopt(argc, argv, NULL)) != EOF) {
		if (option == 'r')
			retain = true;
		else if (option)
			frr_help_exit(1);
	}

	loop = frr_init();
	refuse_stock_grpc();
	sav_errors_init();
	sav_router_init(loop, &privs, savd_di.pathspace);
	sav_bgpls_init(loop);
	sav_rpki_init(loop);
	sav_mgmt_init();

	frr_config_fork();
	frr_run(loop);
	return 0;
}
