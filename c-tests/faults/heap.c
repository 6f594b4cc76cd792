#include "heap.h"

#include <errno.h>
#include <sys/mman.h>

#define ADD(counter, amount) __atomic_fetch_add(&counter, amount, __ATOMIC_SEQ_CST)

void *__real_malloc(size_t);
void *__real_calloc(size_t, size_t);
void *__real_realloc(void *, size_t);
int __real_posix_memalign(void **, size_t, size_t);
void __real_free(void *);
void *__real_mmap(void *, size_t, int, int, int, off_t);
int __real_munmap(void *, size_t);

static size_t least;
static long requests, first_refused, refusals, in_use;

void heap_fail(size_t least_size, long granted, long refused) {
  least = least_size;
  requests = 0;
  first_refused = granted;
  refusals = refused;
}

int heap_restore(void) {
  refusals = 0;
  return requests > first_refused;
}

long heap_in_use(void) { return ADD(in_use, 0); }

static int refuses(size_t size) {
  if (!refusals || size < least) return 0;
  long beyond = ADD(requests, 1) - first_refused;
  if (beyond < 0 || beyond >= refusals) return 0;
  errno = ENOMEM;
  return 1;
}

static void *counted(void *block) {
  ADD(in_use, block != NULL);
  return block;
}

void *__wrap_malloc(size_t size) { return refuses(size) ? NULL : counted(__real_malloc(size)); }

void *__wrap_calloc(size_t count, size_t size) {
  return refuses(count * size) ? NULL : counted(__real_calloc(count, size));
}

void *__wrap_realloc(void *block, size_t size) {
  if (!block) return __wrap_malloc(size);
  return refuses(size) ? NULL : __real_realloc(block, size);
}

int __wrap_posix_memalign(void **block, size_t alignment, size_t size) {
  int error = refuses(size) ? ENOMEM : __real_posix_memalign(block, alignment, size);
  ADD(in_use, !error);
  return error;
}

void __wrap_free(void *block) {
  ADD(in_use, -(block != NULL));
  __real_free(block);
}

void *__wrap_mmap(void *place, size_t size, int access, int flags, int file, off_t offset) {
  void *start = refuses(size) ? MAP_FAILED : __real_mmap(place, size, access, flags, file, offset);
  if (start != MAP_FAILED) ADD(in_use, (long)size);
  return start;
}

int __wrap_munmap(void *start, size_t size) {
  ADD(in_use, -(long)size);
  return __real_munmap(start, size);
}
