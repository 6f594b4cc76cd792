/* Counts the allocations and mappings of this program and of the library, and makes some fail. */
#ifndef ZPAQ_TEST_HEAP_H
#define ZPAQ_TEST_HEAP_H

#include <stddef.h>

/* Of the coming requests for `least_size` bytes or more, `granted` succeed and then `refused` fail. */
void heap_fail(size_t least_size, long granted, long refused);

/* Ends the failures, and returns whether there was any. */
int heap_restore(void);

/* The blocks, and the mapped bytes, that are not yet freed. */
long heap_in_use(void);

#endif
