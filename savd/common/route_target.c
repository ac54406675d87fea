// SPDX-License-Identifier: GPL-2.0-or-later
/* Route targets as text. */
#include <zebra.h>

#include "savd/common/common.h"

static bool parse_number(const char *text, uint32_t *number)
{
	unsigned long long value = strtoull(text, NULL, 10);

	*number = value;
	return text[0] && !text[strspn(text, "0123456789")] && value <= UINT32_MAX;
}

bool sav_route_target_parse(const char *text, struct sav_route_target *target)
{
	char copy[SAV_ROUTE_TARGET_STRLEN], *colon;

	*target = (struct sav_route_target){ .is_set = true };
	if (strlcpy(copy, text, sizeof(copy)) >= sizeof(copy))
		return false;
	colon = strrchr(copy, ':');
	if (!colon || !parse_number(colon + 1, &target->number))
		return false;
	*colon = '\0';
	if (parse_number(copy, &target->asn))
		return target->asn <= UINT16_MAX || target->number <= UINT16_MAX;
	target->asn = 0;
	return !str2ipaddr(copy, &target->address) && target->number <= UINT16_MAX;
}

const char *sav_route_target_str(const struct sav_route_target *target,
				 char buf[SAV_ROUTE_TARGET_STRLEN])
{
	if (IS_IPADDR_NONE(&target->address))
		snprintf(buf, SAV_ROUTE_TARGET_STRLEN, "%u:%u", target->asn, target->number);
	else
		snprintfrr(buf, SAV_ROUTE_TARGET_STRLEN, "%pIA:%u", &target->address,
			   target->number);
	return buf;
}
