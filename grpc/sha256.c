// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * libfrr exports three SHA-256 functions under OpenSSL's names, with other types. The loader would
 * bind libcrypto's own calls to them, and every TLS handshake would fail. savd comes before libfrr
 * in the search, so it offers those names under OpenSSL's symbol version alone, which libfrr does
 * not ask for, and passes the calls back. This file is therefore part of savd, not of the module.
 */
#include <zebra.h>

#include <dlfcn.h>

#include "frratomic.h"

#define OPENSSL_VERSION "OPENSSL_3.0.0"

/* Only libcrypto and its users call these, so it is loaded. */
static void *in_libcrypto(void *_Atomic *cache, const char *name)
{
	if (!*cache)
		*cache = dlvsym(dlopen("libcrypto.so.3", RTLD_LAZY | RTLD_NOLOAD), name,
				OPENSSL_VERSION);
	return *cache;
}

#define PASS_BACK(name, parameters, ...)                                                           \
	extern int sav_##name parameters;                                                          \
	int sav_##name parameters                                                                  \
	{                                                                                          \
		static void *_Atomic cache;                                                        \
		typeof(sav_##name) *function = in_libcrypto(&cache, #name);                        \
                                                                                                   \
		return function(__VA_ARGS__);                                                      \
	}                                                                                          \
	__asm__(".symver sav_" #name ", " #name "@" OPENSSL_VERSION)

PASS_BACK(SHA256_Init, (void *state), state);
PASS_BACK(SHA256_Update, (void *state, const void *data, size_t size), state, data, size);
PASS_BACK(SHA256_Final, (unsigned char *digest, void *state), digest, state);
