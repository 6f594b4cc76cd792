/* A reader or writer that fails at byte N, or returns a nonsensical count there, gives the callback
   status. It is not called again, and nothing leaks. */
#include "heap.h"
#include "jobs.h"

/* Returns whether the job got as far as the fault. */
static int strikes(job *job, const way *way, fault *place, size_t after, ptrdiff_t result) {
  long before = heap_in_use();
  *place = (fault){after, result, 0};
  zpaq_status status = run_job(job, way);
  int has_struck = place->has_struck;
  *place = NO_FAULT;
  FAILS(status, has_struck ? ZPAQ_ERROR_CALLBACK : ZPAQ_OK, "callback");
  CHECK(heap_in_use() == before);
  /* What was written until then is right. */
  CHECK(memcmp(job->output.data, (way->compresses ? &job->packed : &job->plain)->data, job->output.size) == 0);
  return has_struck;
}

static void fail_everywhere(job job, size_t stride) {
  /* Only for a writer is 0 a failure. */
  const ptrdiff_t results[] = {-1, PTRDIFF_MAX, PTRDIFF_MIN, 0};
  for (const way *way = ways; way < ways + (job.threads > 1 ? 2 : way_count); ++way) {
    if (!way->has_callbacks) continue;
    OK(run_job(&job, way));
    size_t n = 0;
    while (strikes(&job, way, &job.reading, n * stride, results[n % 3])) ++n;
    for (n = 0; strikes(&job, way, &job.writing, n * stride, results[n % 4]);) ++n;
    CHECK(n * stride >= job.output.size);
  }
  free_job(&job);
}

/* The sizes that the progress callback heard last, and last before the end. */
typedef struct {
  uint64_t total, latest, before_the_end;
} progress;

static int note_input(void *context, uint64_t input, uint64_t output) {
  progress *seen = context;
  (void)output;
  seen->latest = input;
  if (input < seen->total) seen->before_the_end = input;
  return 0;
}

/* A report is due after a MiB, however fast the machine. */
static void progress_at_method_5_goes_on_to_the_end(void) {
  bytes plain = repetitive(1200000);
  progress seen = {plain.size, 0, 0};
  zpaq_options *options = fast_options();
  OK(zpaq_options_set_method(options, "5"));
  OK(zpaq_options_set_progress(options, note_input, &seen));
  OK(zpaq_compress(options, READER(&plain), NULL));
  CHECK(seen.before_the_end > plain.size / 2 && seen.latest == plain.size);
}

int main(void) {
  progress_at_method_5_goes_on_to_the_end();
  for (size_t m = 0; m < model_count; ++m) {
    int is_quick = m < 2 || models[m].kind == CONFIG;
    fail_everywhere(new_job(models[m], "name", repetitive(1000)), is_quick ? 1 : 97);
  }
  /* Many buffers' worth, so that the failure comes in the middle of the work. */
  fail_everywhere(new_job(models[0], "name", sample(300000)), 16384);
  fail_everywhere(new_job(models[1], "name", sample(300000)), 32768);
  fail_everywhere(threaded_job(1), 700000);
  fail_everywhere(threaded_job(0), 131072);
  return 0;
}
