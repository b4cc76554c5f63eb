/* The `mail` group, which fills a struct milter_policy. */
#include "daemon/config/parts.h"

static const struct setting mail_settings[] = {
    {0},
};

const struct section mail_group = {mail_settings, sizeof(struct milter_policy), NULL};
