/* Threads start when asked for, never outlive a call, and are not missed if the system has none. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

#define BLOCK ((1 << 20) - 4096)

static int started, joined, refuse;

/* These two take the place of the C library's. Blocks with no model start no threads of their own. */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
  int (*create)(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
  *(void **)&create = dlsym(RTLD_NEXT, "pthread_create");
  if (refuse) return EAGAIN;
  started++;
  return create(thread, attributes, run, argument);
}

int pthread_join(pthread_t thread, void **result) {
  int (*join)(pthread_t, void **);
  *(void **)&join = dlsym(RTLD_NEXT, "pthread_join");
  joined++;
  return join(thread, result);
}

/* Whether any thread has run since the last call. None may be left. */
static int used_threads(void) {
  int used = started > 0;
  CHECK(started == joined);
  started = joined = 0;
  return used;
}

static bytes plain, expected;

static zpaq_options *quick_options(void) {
  zpaq_options *options;
  OK(zpaq_options_new(&options));
  OK(zpaq_options_set_method(options, "10"));
  return options;
}

static void round_trip(const zpaq_options *options, int with_threads) {
  bytes packed = compressed(options, &plain), unpacked = {0};
  CHECK(same(&packed, &expected) && used_threads() == with_threads);
  OK(zpaq_decompress(options, READER(&packed), WRITER(&unpacked)));
  CHECK(same(&unpacked, &plain) && used_threads() == with_threads);
  release(&packed), release(&unpacked);
}

static int cancel_midway(void *context, uint64_t input, uint64_t output) {
  (void)context, (void)input;
  return output > 0;
}

static void failures_leave_no_thread(zpaq_options *options) {
  OK(zpaq_options_set_progress(options, cancel_midway, NULL));
  FAILS(zpaq_compress(options, READER(&plain), NULL), ZPAQ_ERROR_CANCELLED, "cancelled");
  CHECK(used_threads());
  FAILS(zpaq_decompress(options, READER(&expected), NULL), ZPAQ_ERROR_CANCELLED, "cancelled");
  CHECK(used_threads());
  OK(zpaq_options_set_progress(options, NULL, NULL));

  expected.data[expected.size - 2] ^= 1;
  FAILS(zpaq_decompress(options, READER(&expected), NULL), ZPAQ_ERROR_CHECKSUM, "SHA-1");
  CHECK(used_threads());
  expected.data[expected.size - 2] ^= 1;
}

/* Both processes finish a stream that was fed before the fork. */
static void fork_with_an_open_stream(zpaq_stream *stream, const bytes *input, const bytes *output) {
  static char room[5 * BLOCK];
  size_t consumed, early, late;
  int state, status;
  OK(zpaq_stream_run(stream, ZPAQ_CONTINUE, input->data, input->size, &consumed, room, 100, &early, &state));
  CHECK(used_threads());
  pid_t child = fork();
  CHECK(child >= 0);
  OK(zpaq_stream_run(stream, ZPAQ_FINISH, input->data + consumed, input->size - consumed, &consumed,
                     room + early, sizeof room - early, &late, &state));
  CHECK(state == ZPAQ_DONE && holds(output, room, early + late));
  used_threads();
  if (child == 0) _exit(0);
  CHECK(waitpid(child, &status, 0) == child && status == 0);
  zpaq_stream_free(stream);
}

int main(void) {
  bytes piece = sample(20000);
  while (plain.size < 4 * BLOCK + 100000) append(&plain, piece.data, piece.size);
  unsetenv("ZPAQ_THREADS");
  zpaq_options *options = quick_options();
  expected = compressed(options, &plain);
  round_trip(options, 0);
  zpaq_options_free(options);

  setenv("ZPAQ_THREADS", "2", 1);
  options = quick_options();
  round_trip(options, 1);
  failures_leave_no_thread(options);

  zpaq_stream *stream;
  OK(zpaq_stream_new_compress(options, &stream));
  fork_with_an_open_stream(stream, &plain, &expected);
  OK(zpaq_stream_new_decompress(options, &stream));
  fork_with_an_open_stream(stream, &expected, &plain);

  refuse = 1;
  round_trip(options, 0);
  refuse = 0;

  OK(zpaq_options_set_memory_limit(options, 7 << 19));
  OK(zpaq_decompress(options, READER(&expected), NULL));
  CHECK(!used_threads());
  OK(zpaq_options_set_memory_limit(options, 0));

  FAILS(zpaq_options_set_threads(options, -1), ZPAQ_ERROR_INVALID_ARGUMENT, "negative");
  OK(zpaq_options_set_threads(options, 0));
  OK(zpaq_options_set_threads(options, 1));
  round_trip(options, 0);

  append(&expected, TEXT("junk"));
  FAILS(zpaq_decompress(options, READER(&expected), NULL), ZPAQ_ERROR_CORRUPT, "no block");
  OK(zpaq_options_set_strict(options, 0));
  OK(zpaq_decompress(options, READER(&expected), NULL));
  OK(zpaq_decompress(options, READER(&piece), NULL));

  zpaq_options_free(options);
  release(&piece), release(&plain), release(&expected);
  return 0;
}
