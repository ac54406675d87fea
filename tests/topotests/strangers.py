# SPDX-License-Identifier: GPL-2.0-or-later
"""Parts of other releases and other kernels, built for test_faults.py."""

import re
import shlex
import subprocess

from savlab import paths

# Runs a program for which one command of bpf(2), or with -1 every one, fails with an errno.
REFUSER = """
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    int command = atoi(argv[1]);
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_bpf, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, command, 0, command >= 0),
        BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | atoi(argv[2])),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = { sizeof(code) / sizeof(*code), code };

    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) || execv(argv[3], argv + 3);
}
"""

# A filter with another layout number. Two maps look like today's, and would read as huge counters.
# With no savd to do it, it fills its own maps. It drops what comes from a router's loopback.
PREDECESSOR = """
#include "bpf/hook.h"

#define MAP(name, kind, content) \\
    struct { \\
        __uint(type, BPF_MAP_TYPE_##kind); \\
        __uint(max_entries, 1); \\
        __type(key, __u32); \\
        __type(value, content); \\
    } name SEC(".maps")

MAP(sav_lease, ARRAY, struct sav_lease);
MAP(sav_ingresses, HASH, union sav_ingress);
MAP(sav_tallies, PERCPU_ARRAY, struct sav_link_tallies);
MAP(sav_links, HASH, __u8);

SEC(HOOK_SECTION) int HOOK_PROGRAM(hook_context *ctx)
{
    __u32 zero = 0, key = hook_key(ctx);
    union sav_ingress ingress = { .key = key };
    struct sav_lease *lease = bpf_map_lookup_elem(&sav_lease, &zero);
    __u64 *tallies = bpf_map_lookup_elem(&sav_tallies, &zero);
    __u8 *frame = (void *)(long)ctx->data;

    if (!lease || !tallies || bpf_map_lookup_elem(&sav_links, &zero))
        return HOOK_PASS;
    lease->ends = -1;
    lease->layout = SAV_LAYOUT + 1;
    bpf_map_update_elem(&sav_ingresses, &key, &ingress, BPF_ANY);
    for (int i = 0; i < sizeof(struct sav_link_tallies) / sizeof(*tallies); i++)
        tallies[i] = 1ULL << 40;
    if (frame + 30 > (__u8 *)(long)ctx->data_end)
        return HOOK_PASS;
    return frame[12] == 8 && frame[26] == 10 && frame[27] == 255 ? HOOK_DROP : HOOK_PASS;
}

char sav_license[] SEC("license") = "GPL";
"""


def run(*argv, stdin=None):
    return subprocess.check_output(argv, input=stdin, text=True, cwd=paths.BUILD)


def make_says(text):
    """The words of text, with the build's variables expanded."""
    rule = f"say: ; $(info {text})"
    return shlex.split(run("make", "-s", "--no-print-directory", "--eval", rule, "say"))


def refuser(folder):
    run("clang", "-x", "c", "-", "-o", folder / "refuser", stdin=REFUSER)
    return folder / "refuser"


def predecessor(folder, hook):
    path = folder / f"{hook}.o"
    flags = make_says("$(BPF_CFLAGS)" + " $(BPF_TC_FLAGS)" * (hook == "tc"))
    run("clang", *flags, "-w", "-c", "-x", "c", "-", "-o", path, stdin=PREDECESSOR)
    return path


def ospfd_module(folder, header, macro, value):
    """The real module, built with one macro of one header, ours or FRR's, changed."""
    tops = (paths.BUILD / top for top in make_says("$(top_srcdir) $(FRR_BUILD)"))
    text = next(top / header for top in tops if (top / header).exists()).read_text()
    text, count = re.subn(rf"(?m)^#define {macro}\s.*", f"#define {macro} {value}", text)
    assert count == 1
    (folder / header).parent.mkdir(parents=True)
    (folder / header).write_text(text)

    compiler, *arguments = make_says(
        "$(CC) $(DEFS) $(AM_CPPFLAGS) $(MODULE_CC_FLAGS) $(MODULE_LD_FLAGS) "
        "$(addprefix $(top_srcdir)/,$(filter %.c,$(modules_ospfd_sav_so_SOURCES)))"
    )
    run(compiler, f"-I{folder}", *arguments, "-w", "-O0", "-g0", "-o", folder / "ospfd_sav.so")
    return folder / "ospfd_sav.so"
