// SPDX-License-Identifier: GPL-2.0-or-later
/* The TCP connection to a cache. rtrlib's own has neither a local port nor TCP-MD5. */
#include <zebra.h>

#include <fcntl.h>
#include <ifaddrs.h>
#include <netinet/tcp.h>
#include <poll.h>

#include "sockunion.h"

#include "savd/rpki/private.h"

static union sockunion endpoint(const struct ipaddr *address, uint16_t port)
{
	union sockunion su = {};

	su.sa.sa_family = ipaddr_family(address);
	if (IS_IPADDR_V4(address)) {
		su.sin.sin_addr = address->ipaddr_v4;
		su.sin.sin_port = htons(port);
	} else {
		su.sin6.sin6_addr = address->ipaddr_v6;
		su.sin6.sin6_port = htons(port);
	}
	return su;
}

static bool can_be_source(const union sockunion *su, const struct ipaddr *address)
{
	if (!su || su->sa.sa_family != ipaddr_family(address))
		return false;
	if (IS_IPADDR_V4(address))
		return !IPV4_NET127(ntohl(su->sin.sin_addr.s_addr));
	return !IN6_IS_ADDR_LINKLOCAL(&su->sin6.sin6_addr) &&
	       !IN6_IS_ADDR_LOOPBACK(&su->sin6.sin6_addr);
}

/* Fills in an address whose family is set. libfrr's interfaces belong to the main thread. */
static bool find_address(const char *interface, struct ipaddr *address)
{
	struct ifaddrs *all, *each;

	if (getifaddrs(&all))
		return false;
	for (each = all; each; each = each->ifa_next) {
		const union sockunion *su = (const void *)each->ifa_addr;

		if (strmatch(each->ifa_name, interface) && can_be_source(su, address)) {
			memcpy(&address->ip, sockunion_get_addr(su), sockunion_get_addrlen(su));
			break;
		}
	}
	freeifaddrs(all);
	errno = EADDRNOTAVAIL;
	return each;
}

static bool bind_source(int fd, const struct sav_rtr_config *config)
{
	struct ipaddr address = { .ipa_type = config->address.ipa_type };
	union sockunion su;
	int on = 1;

	if (!config->source[0] && !config->local_port)
		return true;
	if (config->source[0] && str2ipaddr(config->source, &address)) {
		address.ipa_type = config->address.ipa_type;
		if (!find_address(config->source, &address))
			return false;
	}
	su = endpoint(&address, config->local_port);
	return !setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) &&
	       !bind(fd, &su.sa, sizeof(su));
}

static bool sign(int fd, const union sockunion *peer, const char *password)
{
	struct tcp_md5sig md5 = { .tcpm_keylen = strnlen(password, TCP_MD5SIG_MAXKEYLEN) };

	memcpy(&md5.tcpm_addr, peer, sizeof(peer->sin6));
	memcpy(md5.tcpm_key, password, md5.tcpm_keylen);
	return !password[0] || !setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &md5, sizeof(md5));
}

static bool reach(int fd, const union sockunion *peer, int stop_fd, uint32_t seconds)
{
	struct pollfd fds[] = { { fd, POLLOUT }, { stop_fd, POLLIN } };
	int error = ETIMEDOUT;
	socklen_t size = sizeof(error);

	if (connect(fd, &peer->sa, sizeof(*peer)) && errno != EINPROGRESS)
		return false;
	if (poll(fds, array_size(fds), (int)seconds * 1000) < 0)
		return false;
	if (fds[0].revents && getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size))
		return false;
	errno = error;
	return !error && !fcntl(fd, F_SETFL, 0);
}

int sav_rtr_connect(const struct sav_rtr_config *config, int stop_fd,
		    char error[SAV_RTR_ERROR_SIZE])
{
	union sockunion peer = endpoint(&config->address, config->port);
	int fd = socket(peer.sa.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	const char *step;

	if (fd < 0)
		step = "make a socket";
	else if (!bind_source(fd, config))
		step = "use the local address and port";
	else if (!sign(fd, &peer, config->md5_password))
		step = "use TCP-MD5";
	else if (!reach(fd, &peer, stop_fd, config->response_time))
		step = "connect";
	else
		return fd;
	snprintf(error, SAV_RTR_ERROR_SIZE, "cannot %s: %s", step, safe_strerror(errno));
	if (fd >= 0)
		close(fd);
	return -1;
}
