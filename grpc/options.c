// SPDX-License-Identifier: GPL-2.0-or-later
/* What follows "-M grpc:". */
#include <zebra.h>

#include "prefix.h"
#include "printfrr.h"

#include "grpc/sav_grpc.h"
#include "savd/mgmt/mgmt.h"

#define PEM_MAX (1 << 20)

struct sav_grpc_options sav_grpc_options = { .read_limit = SAV_READ_LIMIT, .timeout = 60 };

static void __attribute__((noreturn)) refuse(const char *option, const char *problem)
{
	fprintf(stderr, "savd: gRPC option '%s': %s\n", option, problem);
	/* Half of libfrr is set up, and none of it needs undoing. */
	_exit(1);
}

static unsigned long number(const char *option, const char *text, unsigned long min,
			    unsigned long max)
{
	char problem[64], *end;
	unsigned long value = strtoul(text, &end, 10);

	if (isdigit((unsigned char)*text) && !*end && value >= min && value <= max)
		return value;
	snprintf(problem, sizeof(problem), "expected a number from %lu to %lu", min, max);
	refuse(option, problem);
}

static void read_pem(char **text, const char *option, const char *path)
{
	FILE *file = fopen(path, "r");

	if (!file)
		refuse(option, strerror(errno));
	free(*text);
	*text = calloc(1, PEM_MAX + 1);
	if (!*text || fread(*text, 1, PEM_MAX, file) == PEM_MAX || !strstr(*text, "-----BEGIN "))
		refuse(option, "expected a PEM file of less than a megabyte");
	fclose(file);
}

/* What follows "name=", or NULL for another option. */
static const char *value_of(const char *option, const char *name)
{
	size_t length = strlen(name);

	return !strncmp(option, name, length) && option[length] == '=' ? option + length + 1 : NULL;
}

static void set_endpoint(const char *address, unsigned long port)
{
	struct sav_grpc_options *options = &sav_grpc_options;
	struct in6_addr v6;
	struct in_addr v4;

	if (inet_pton(AF_INET, address, &v4) == 1) {
		options->loopback = IPV4_NET127(ntohl(v4.s_addr));
		snprintfrr(options->endpoint, sizeof(options->endpoint), "%pI4:%lu", &v4, port);
	} else if (inet_pton(AF_INET6, address, &v6) == 1) {
		options->loopback = IN6_IS_ADDR_LOOPBACK(&v6);
		snprintfrr(options->endpoint, sizeof(options->endpoint), "[%pI6]:%lu", &v6, port);
	} else {
		refuse(address, "expected an IPv4 or IPv6 address");
	}
}

void sav_grpc_options_parse(const char *text)
{
	struct sav_grpc_options *options = &sav_grpc_options;
	char *copy = XSTRDUP(MTYPE_TMP, text ? text : ""), *rest = *copy ? copy : NULL;
	const char *address = "127.0.0.1", *option, *value;
	unsigned long port = 50051;

	while ((option = strsep(&rest, ","))) {
		if (isdigit((unsigned char)*option))
			port = number(option, option, 1024, UINT16_MAX);
		else if (strmatch(option, "write"))
			options->write = true;
		else if ((value = value_of(option, "address")))
			address = value;
		else if ((value = value_of(option, "cert")))
			read_pem(&options->cert, option, value);
		else if ((value = value_of(option, "key")))
			read_pem(&options->key, option, value);
		else if ((value = value_of(option, "ca")))
			read_pem(&options->ca, option, value);
		else if ((value = value_of(option, "read-limit")))
			options->read_limit = number(option, value, 1, 500000);
		else if ((value = value_of(option, "timeout")))
			options->timeout = number(option, value, 1, 3600);
		else
			refuse(option,
			       "expected a port, write, address=, cert=, key=, ca=, read-limit= or timeout=");
	}
	if (!options->cert != !options->key || !options->cert != !options->ca)
		refuse(text, "mutual TLS needs all of cert=, key= and ca=");
	set_endpoint(address, port);
	XFREE(MTYPE_TMP, copy);
}
