#ifndef UNIT_MAIN_H
#define UNIT_MAIN_H

#include <check.h>

/* Each Check program defines this, to add its suites. */
void add_suites(SRunner *runner);

#endif
