/* Whichever allocation or mapping fails, a job reports out-of-memory or gets by without it. It leaks
   nothing, and works when it is tried again. */
#include <limits.h>

#include "heap.h"
#include "jobs.h"

/* Returns whether the failure was reached. */
static int survives(job *job, const way *way, size_t least_size, long granted, long refused, long *reported) {
  long before = heap_in_use();
  heap_fail(least_size, granted, refused);
  zpaq_status status = run_job(job, way);
  int reached = heap_restore();
  int is_right = !status || (reached && status == ZPAQ_ERROR_OUT_OF_MEMORY && strstr(zpaq_last_error(), "ut of memory"));
  if (!is_right || heap_in_use() != before) {
    fprintf(stderr, "%s with %.60s, failing after %ld: status %d \"%s\", %ld leaked\n", way->name, job->model.text,
            granted, status, zpaq_last_error(), heap_in_use() - before);
    exit(1);
  }
  *reported += status != ZPAQ_OK;
  return reached;
}

/* Fails requests for `least_size` bytes or more: alone, and with all that follow. It tries each of the
   first `dense` and then ever fewer, since long runs come from one loop. The last try meets no failure,
   and so shows that the library has recovered. Returns how many tries reported out-of-memory. */
static long fail_each(job *job, const way *way, size_t least_size, long dense) {
  const long refusals[] = {1, LONG_MAX};
  long reported = 0;
  for (size_t r = 0; r < COUNT(refusals); ++r)
    for (long n = 0; survives(job, way, least_size, n, refusals[r], &reported);) n += 1 + n / dense;
  return reported;
}

static void usual_jobs(void) {
  for (size_t m = 0; m < model_count; ++m) {
    job job = new_job(models[m], "name", repetitive(1000));
    run_every_way(&job); /* What the library sets up once is no leak. */
    /* The ways differ only in their framing, so two models are enough for most. */
    size_t count = m == 1 || models[m].kind == CONFIG ? way_count : 2;
    for (size_t w = 0; w < count; ++w) CHECK(fail_each(&job, &ways[w], 0, 200) > 0);
    free_job(&job);
  }
}

static char *repeated(const char *start, const char *middle, size_t count, const char *end) {
  bytes text = {0};
  append(&text, start, strlen(start));
  while (count--) append(&text, middle, strlen(middle));
  append(&text, end, strlen(end) + 1);
  return (char *)text.data;
}

static void large_job(model model, const char *label, bytes plain) {
  job job = new_job(model, label, plain);
  for (size_t w = 0; w < 2; ++w) {
    fail_each(&job, &ways[w], 64 << 10, 200);
    CHECK(fail_each(&job, &ways[w], 0, 1) > 0);
  }
  free_job(&job);
}

/* The library has a reserve for small requests. These need more than that holds. */
static void the_largest_of_everything(void) {
  const struct { int kind; char *text; } largest[] = {
      /* A PCOMP of 65,535 bytes. Each OUT needs code for pausing, though none of them runs. */
      {CONFIG, repeated("comp 0 0 0 0 0 hcomp pcomp ; a> 255 ifnot out halt endif a== 0 ifl ", "out ", 65520, "endif halt end")},
      {CONFIG, repeated("comp 0 0 0 0 1 0 cm 9 255 hcomp ", "a/=b ", 65000, "halt end")},
      {METHOD, repeated("x0,2,4,0,2,16c0,0", ",511", 1000, "")},
      {METHOD, repeated("x0,0", "c0,0,9,9,9i1m", 85, "")}};
  for (size_t i = 0; i < COUNT(largest); ++i) {
    large_job((model){largest[i].kind, largest[i].text}, "name", repetitive(20));
    free(largest[i].text);
  }
  char *label = repeated("", "n", 65500, "");
  large_job((model){METHOD, "1"}, label, sample(200000));
  large_job((model){METHOD, "x0,7"}, label, sample(200000));
  large_job((model){METHOD, "x0,7c256"}, "name", sample(100000));
  free(label);
}

static void an_image(void) {
  bytes image = {0};
  append(&image, TEXT("P6 128 100 255\n"));
  for (int i = 0; i < 128 * 100 * 3; ++i) put_byte(&image, i % 384 / 3 + i / 384);
  large_job((model){NAMED, "bmp"}, "name", image);
}

/* Rust's runtime takes a few bytes for each thread straight from malloc, and aborts without them. */
static void threaded_jobs(void) {
  for (int many_blocks = 0; many_blocks < 2; ++many_blocks) {
    job job = threaded_job(many_blocks);
    for (int w = 0; w <= many_blocks; ++w) {
      OK(run_job(&job, &ways[w]));
      CHECK(fail_each(&job, &ways[w], 256, 20) > 0);
    }
    free_job(&job);
  }
}

int main(void) {
  usual_jobs();
  the_largest_of_everything();
  an_image();
  threaded_jobs();
  return 0;
}
