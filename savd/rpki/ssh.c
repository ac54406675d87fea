// SPDX-License-Identifier: GPL-2.0-or-later
/* RTR over SSH (RFC 8210 section 9.1). rtrlib's own transport does not say why it failed. */
#include <zebra.h>

#include <fcntl.h>
#include <sys/stat.h>

#include <libssh/libssh.h>

#include "savd/rpki/private.h"

DEFINE_MTYPE_STATIC(SAVD, SAV_SSH, "SAV SSH session");

struct sav_ssh {
	ssh_session session;
	ssh_channel channel;
	int fd, lent_fd; /* the caller's socket, and libssh's copy */
};

static bool set_options(struct sav_ssh *ssh, const struct sav_rtr_config *config)
{
	ssh_session session = ssh->session;
	long timeout = config->response_time;
	unsigned int port = config->port;
	char host[INET6_ADDRSTRLEN];
	bool no = false;

	ipaddr2str(&config->address, host, sizeof(host));
	return !ssh_options_set(session, SSH_OPTIONS_HOST, host) &&
	       !ssh_options_set(session, SSH_OPTIONS_PORT, &port) &&
	       !ssh_options_set(session, SSH_OPTIONS_FD, &ssh->lent_fd) &&
	       !ssh_options_set(session, SSH_OPTIONS_USER, config->ssh_user) &&
	       !ssh_options_set(session, SSH_OPTIONS_KNOWNHOSTS, config->ssh_known_hosts) &&
	       !ssh_options_set(session, SSH_OPTIONS_GLOBAL_KNOWNHOSTS, config->ssh_known_hosts) &&
	       !ssh_options_set(session, SSH_OPTIONS_PROCESS_CONFIG, &no) &&
	       !ssh_options_set(session, SSH_OPTIONS_TIMEOUT, &timeout);
}

static const char *log_in(ssh_session session, const struct sav_rtr_config *config)
{
	ssh_key key = NULL;
	int result;

	/* With no passphrase at all, OpenSSL would ask the terminal for one. */
	if (config->ssh_key[0] &&
	    ssh_pki_import_privkey_file(config->ssh_key, "", NULL, NULL, &key))
		return "cannot read the SSH key";
	result = key ? ssh_userauth_publickey(session, NULL, key)
		     : ssh_userauth_password(session, NULL, config->ssh_password);
	ssh_key_free(key);
	return result == SSH_AUTH_SUCCESS ? NULL : "the SSH login was refused";
}

static const char *start(struct sav_ssh *ssh, const struct sav_rtr_config *config)
{
	const char *problem;

	if (!ssh->session || ssh->lent_fd < 0 || !set_options(ssh, config) ||
	    ssh_connect(ssh->session) != SSH_OK)
		return "the SSH handshake failed";
	if (ssh_session_is_known_server(ssh->session) != SSH_KNOWN_HOSTS_OK)
		return "its SSH host key is not among the known hosts";
	problem = log_in(ssh->session, config);
	if (problem)
		return problem;
	ssh->channel = ssh_channel_new(ssh->session);
	if (!ssh->channel || ssh_channel_open_session(ssh->channel) != SSH_OK ||
	    ssh_channel_request_subsystem(ssh->channel, "rpki-rtr") != SSH_OK)
		return "it has no SSH subsystem rpki-rtr";
	return NULL;
}

struct sav_ssh *sav_ssh_open(const struct sav_rtr_config *config, int fd, const char **problem)
{
	struct sav_ssh *ssh = XCALLOC(MTYPE_SAV_SSH, sizeof(*ssh));

	ssh->fd = fd;
	ssh->lent_fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	ssh->session = ssh_new();
	*problem = start(ssh, config);
	if (*problem)
		sav_ssh_close(&ssh);
	return ssh;
}

void sav_ssh_close(struct sav_ssh **pointer)
{
	struct sav_ssh *ssh = *pointer;
	struct stat lent, own;

	if (!ssh)
		return;
	ssh_free(ssh->session);
	/* Whether libssh closes a socket that it was given depends on its version. */
	if (ssh->lent_fd >= 0 && !fstat(ssh->lent_fd, &lent) && !fstat(ssh->fd, &own) &&
	    lent.st_dev == own.st_dev && lent.st_ino == own.st_ino)
		close(ssh->lent_fd);
	XFREE(MTYPE_SAV_SSH, *pointer);
}

ssize_t sav_ssh_read(struct sav_ssh *ssh, void *data, size_t size, int milliseconds)
{
	int count = ssh_channel_read_timeout(ssh->channel, data, size, 0, milliseconds);

	if (count > 0)
		return count;
	if (count == SSH_ERROR || ssh_channel_is_eof(ssh->channel) ||
	    !ssh_channel_is_open(ssh->channel) || !ssh_is_connected(ssh->session))
		return -1;
	return 0;
}

ssize_t sav_ssh_write(struct sav_ssh *ssh, const void *data, size_t size)
{
	return ssh_channel_write(ssh->channel, data, size);
}
