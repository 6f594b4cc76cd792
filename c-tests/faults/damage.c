/* Every truncation and every single-bit change of a checksummed stream gives an error or the right
   bytes, but for the two exceptions that the format forces. */
#include <sys/prctl.h>

#include "jobs.h"

#define TAG_AND_MAGIC 16

static zpaq_options *limited;
static bytes output;

/* Damaged sizes ask for gigabytes, and damaged programs may never halt. */
static void set_limits(void) {
  OK(zpaq_options_new(&limited));
  OK(zpaq_options_set_memory_limit(limited, 128 << 20));
  OK(zpaq_options_set_work_limit(limited, 100000));
  OK(zpaq_options_set_output_limit(limited, 100000));
}

static zpaq_status decode(const bytes *stream, size_t size) {
  bytes start = *stream;
  start.size = size;
  output.size = 0;
  zpaq_status status = zpaq_decompress(limited, READER(&start), WRITER(&output));
  CHECK(status != ZPAQ_ERROR_INTERNAL);
  return status;
}

static zpaq_status decode_flipped(bytes *stream, size_t bit) {
  stream->data[bit / 8] ^= 1 << bit % 8;
  zpaq_status status = decode(stream, stream->size);
  stream->data[bit / 8] ^= 1 << bit % 8;
  return status;
}

static bytes joined(const bytes *first, const bytes *second, const bytes *third) {
  bytes all = {0};
  append(&all, first->data, first->size);
  append(&all, second->data, second->size);
  append(&all, third->data, third->size);
  return all;
}

/* The job's block lies between two others, so that losing any of them would show. */
static void damage_everywhere(const job *middle, const job *outer) {
  bytes stream = joined(&outer->packed, &middle->packed, &outer->packed);
  bytes plain = joined(&outer->plain, &middle->plain, &outer->plain);
  size_t start = outer->packed.size, end = start + middle->packed.size;
  OK(decode(&stream, stream.size));
  CHECK(same(&output, &plain));

  for (size_t size = 1; size < stream.size; ++size) {
    int is_between_blocks = size == start || size == end;
    FAILS(decode(&stream, size), is_between_blocks ? ZPAQ_OK : ZPAQ_ERROR_TRUNCATED, "");
    CHECK(output.size <= plain.size && holds(&output, plain.data, output.size));
  }
  /* Damage to the outer blocks is the same each time. */
  int is_first = middle->model.text == models[0].text;
  for (size_t bit = 8 * (is_first ? TAG_AND_MAGIC : start); bit < 8 * (is_first ? stream.size : end); ++bit) {
    if (decode_flipped(&stream, bit) || same(&output, &plain)) continue;
    fprintf(stderr, "%s: bit %zu of byte %zu gives other data\n", middle->model.text, bit % 8, bit / 8);
    exit(1);
  }
  release(&stream);
  release(&plain);
}

/* A stream may follow other data, such as a self-extractor, and a block whose start is damaged looks like that. */
static void a_damaged_first_tag_hides_its_block(job *first, const job *second) {
  bytes none = {0}, both = joined(&first->packed, &second->packed, &none);
  for (size_t bit = 0; bit < 8 * TAG_AND_MAGIC; ++bit) {
    FAILS(decode_flipped(&first->packed, bit), ZPAQ_ERROR_NOT_ZPAQ, "");
    OK(decode_flipped(&both, bit));
    CHECK(same(&output, &second->plain));
  }
  release(&both);
}

int main(void) {
  set_limits();
  /* Clearing huge pages for each of these tiny blocks would take most of the time. */
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  job outer = new_job(models[0], "", sample(5));
  for (size_t m = 0; m < model_count; ++m) {
    /* The shortest data, more or less, for which the model is used. */
    job middle = new_job(models[m], "name", repetitive(60));
    while (m > 0 && middle.packed.size >= middle.plain.size + outer.packed.size) {
      size_t size = middle.plain.size + 60;
      free_job(&middle);
      middle = new_job(models[m], "name", repetitive(size));
    }
    damage_everywhere(&middle, &outer);
    if (m == 0) a_damaged_first_tag_hides_its_block(&middle, &outer);
    free_job(&middle);
  }
  return 0;
}
