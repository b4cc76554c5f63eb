#include "lib/cbind.h"

const char *cbind_version(void)
{
    return PACKAGE_VERSION;
}
