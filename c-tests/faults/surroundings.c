/* The library among other threads, without executable memory, and short of address space. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "jobs.h"

static void in_a_child(void (*body)(void)) {
  pid_t child = fork();
  CHECK(child >= 0);
  if (child == 0) {
    body();
    exit(0);
  }
  int status = -1;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

/* Each thread has data of its own, and its failures fall among the others' successes. */
static void *work_and_fail(void *number) {
  size_t own = *(size_t *)number;
  for (size_t m = 0; m < model_count; ++m) {
    job job = new_job(models[(m + own / 2) % model_count], "name", repetitive(1000 + own));
    run_every_way(&job);
    char words[40];
    snprintf(words, sizeof words, "returned -%zu", own + 1);
    job.writing = (fault){own, -(ptrdiff_t)own - 1, 0};
    FAILS(run_job(&job, &ways[own % 2]), ZPAQ_ERROR_CALLBACK, words);
    free_job(&job);
  }
  return NULL;
}

static void threads_are_independent(void) {
  pthread_t threads[4];
  size_t numbers[] = {0, 1, 2, 3};
  for (size_t i = 0; i < COUNT(threads); ++i) CHECK(!pthread_create(&threads[i], NULL, work_and_fail, &numbers[i]));
  for (size_t i = 0; i < COUNT(threads); ++i) CHECK(!pthread_join(threads[i], NULL));
}

typedef struct {
  zpaq_stream *stream;
  job job;
  int state;
} relay;

static void *decode_a_little(void *context) {
  relay *relay = context;
  bytes *in = &relay->job.packed, *out = &relay->job.output;
  size_t consumed, produced;
  OK(zpaq_stream_run(relay->stream, ZPAQ_FINISH, in->data + in->position, in->size - in->position, &consumed,
                     out->data + out->size, 99, &produced, &relay->state));
  in->position += consumed;
  out->size += produced;
  return NULL;
}

/* Generated code is paused on one thread, and resumed on another. */
static void a_handle_moves_between_threads(void) {
  for (size_t m = 0; m < model_count; ++m) {
    relay relay = {NULL, new_job(models[m], "name", repetitive(1000)), ZPAQ_NEED_INPUT};
    relay.job.output.size = 0;
    OK(zpaq_stream_new_decompress(NULL, &relay.stream));
    for (pthread_t thread; relay.state != ZPAQ_DONE;)
      CHECK(!pthread_create(&thread, NULL, decode_a_little, &relay) && !pthread_join(thread, NULL));
    CHECK(same(&relay.job.output, &relay.job.plain));
    zpaq_stream_free(relay.stream);
    free_job(&relay.job);
  }
}

static void deny_executable_memory(void) {
  const unsigned low_half = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0 : 4;
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 1, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mprotect, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2]) + low_half),
      BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, PROT_EXEC, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  struct sock_fprog filter = {COUNT(rules), rules};
  CHECK(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) && !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
  void *page = mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(page != MAP_FAILED && mprotect(page, 1, PROT_READ | PROT_EXEC) == -1 && errno == EACCES);
}

/* The streams are made first, so the bytes must also be those that generated code gives. */
static void executable_memory_is_not_needed(void) {
  const model further[] = {{CLASSIC, "2"}, {CLASSIC, "3"}};
  size_t count = model_count + COUNT(further);
  job *jobs = malloc(count * sizeof *jobs);
  CHECK(jobs);
  for (size_t m = 0; m < count; ++m)
    jobs[m] = new_job(m < model_count ? models[m] : further[m - model_count], "name", sample(3000));
  deny_executable_memory();
  for (size_t m = 0; m < count; ++m) run_every_way(&jobs[m]);
}

static rlim_t address_space_in_use(void) {
  unsigned long pages;
  FILE *file = fopen("/proc/self/statm", "r");
  CHECK(file && fscanf(file, "%lu", &pages) == 1 && !fclose(file));
  return pages * (rlim_t)sysconf(_SC_PAGESIZE);
}

static zpaq_status run_with_room(job *job, const way *way, rlim_t room) {
  struct rlimit usual;
  CHECK(!getrlimit(RLIMIT_AS, &usual));
  malloc_trim(0);
  CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){address_space_in_use() + room, usual.rlim_max}));
  zpaq_status status = run_job(job, way);
  CHECK(!setrlimit(RLIMIT_AS, &usual));
  return status;
}

/* The cap rises until the job fits. At each failure, the next call works under the same cap. */
static void a_low_address_space_cap_is_out_of_memory(void) {
  /* So that malloc asks the system for all that it needs, and keeps little. */
  CHECK(mallopt(M_TOP_PAD, 0) && mallopt(M_MMAP_THRESHOLD, 16 << 10));
  job small = new_job(models[0], "name", repetitive(100));
  for (size_t m = 1; m < model_count + 2; ++m) {
    job job = m < model_count ? new_job(models[m], "name", repetitive(20000)) : threaded_job(m > model_count);
    size_t failures = 0;
    for (const way *way = ways; way < ways + 2; ++way) {
      zpaq_status status;
      for (rlim_t room = 0; (status = run_with_room(&job, way, room)); room += 4096 + room / 8, ++failures) {
        FAILS(status, ZPAQ_ERROR_OUT_OF_MEMORY, "ut of memory");
        if (room >= 256 << 10) OK(run_with_room(&small, way, room));
      }
    }
    CHECK(failures > 0);
    free_job(&job);
  }
}

int main(void) {
  in_a_child(executable_memory_is_not_needed);
  in_a_child(a_low_address_space_cap_is_out_of_memory);
  threads_are_independent();
  a_handle_moves_between_threads();
  return 0;
}
