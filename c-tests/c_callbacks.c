/* Callbacks that fail, return nonsense, or call back into the library. */
#include "support.h"

/* Each returns the int that its context points to. */
static int fixed_get(void *context) { return *(int *)context; }

static int fixed_put(void *context, int byte) {
  (void)byte;
  return *(int *)context;
}

static ptrdiff_t fixed_read(void *context, void *buffer, size_t size) {
  (void)buffer, (void)size;
  return *(int *)context;
}

static ptrdiff_t fixed_write(void *context, const void *buffer, size_t size) {
  (void)buffer, (void)size;
  return *(int *)context;
}

static void bad_results_are_callback_errors(void) {
  zpaq_options *options = fast_options();
  bytes plain = sample(100), packed = compressed(options, &plain);
  struct { zpaq_reader reader; int result; const char *words; } readers[] = {
      {{NULL, fixed_get, NULL}, -2, "get callback failed: it returned -2"},
      {{NULL, fixed_get, NULL}, 256, "get callback failed: it returned 256"},
      {{NULL, NULL, fixed_read}, -1, "read callback failed: it returned -1"},
      {{NULL, NULL, fixed_read}, 2000000000, "returned 2000000000 for a buffer of"},
      {{NULL, fixed_get, fixed_read}, -1, "read callback"}};
  struct { zpaq_writer writer; int result; const char *words; } writers[] = {
      {{NULL, fixed_put, NULL}, -1, "put callback failed: it returned -1"},
      {{NULL, NULL, fixed_write}, -1, "write callback failed: it returned -1"},
      {{NULL, NULL, fixed_write}, 0, "write callback failed: it returned 0"},
      {{NULL, NULL, fixed_write}, 2000000000, "returned 2000000000 for a buffer of"},
      {{NULL, fixed_put, fixed_write}, -1, "write callback"}};
  for (size_t i = 0; i < COUNT(readers); ++i) {
    zpaq_reader *reader = &readers[i].reader;
    reader->context = &readers[i].result;
    FAILS(zpaq_compress(options, reader, NULL), ZPAQ_ERROR_CALLBACK, readers[i].words);
    FAILS(zpaq_decompress(options, reader, NULL), ZPAQ_ERROR_CALLBACK, readers[i].words);
  }
  for (size_t i = 0; i < COUNT(writers); ++i) {
    zpaq_writer *writer = &writers[i].writer;
    writer->context = &writers[i].result;
    FAILS(zpaq_compress(options, READER(&plain), writer), ZPAQ_ERROR_CALLBACK, writers[i].words);
    FAILS(zpaq_decompress(options, READER(&packed), writer), ZPAQ_ERROR_CALLBACK, writers[i].words);
  }

  zpaq_compressor *c;
  OK(zpaq_compressor_new(NULL, &c));
  OK(zpaq_compressor_set_output(c, &writers[0].writer));
  FAILS(zpaq_compressor_write_tag(c), ZPAQ_ERROR_CALLBACK, "put callback");
  FAILS(zpaq_compressor_set_output(c, NULL), ZPAQ_ERROR_CALLBACK, "put callback");
  zpaq_compressor_free(c);
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
}

typedef struct {
  zpaq_compressor *compressor;
  zpaq_options *options;
  bytes seen;
} meddler;

static int put_and_reenter(void *context, int byte) {
  meddler *self = context;
  FAILS(zpaq_compressor_write_tag(self->compressor), ZPAQ_ERROR_CALL_ORDER, "in use");
  return put_byte(&self->seen, byte);
}

static int put_and_free(void *context, int byte) {
  meddler *self = context;
  zpaq_compressor_free(self->compressor);
  zpaq_options_free(self->options);
  self->compressor = NULL;
  self->options = NULL;
  return put_byte(&self->seen, byte);
}

/* AddressSanitizer's run of this test also shows that each object is freed exactly once. */
static void a_callback_cannot_upset_its_own_call(void) {
  meddler self = {0};
  const zpaq_writer reentering = {&self, put_and_reenter, NULL};
  const zpaq_writer freeing = {&self, put_and_free, NULL};
  OK(zpaq_compressor_new(NULL, &self.compressor));
  OK(zpaq_compressor_set_output(self.compressor, &reentering));
  OK(zpaq_compressor_write_tag(self.compressor));
  CHECK(self.seen.size == 13);
  OK(zpaq_compressor_set_output(self.compressor, &freeing));
  OK(zpaq_compressor_start_block_level(self.compressor, 1));
  CHECK(!self.compressor && memcmp(self.seen.data + 13, "zPQ", 3) == 0);

  self.options = fast_options();
  OK(zpaq_options_set_filename(self.options, "outlives the options"));
  bytes plain = sample(100), packed = compressed(self.options, &plain);
  self.seen.size = 0;
  OK(zpaq_compress(self.options, READER(&plain), &freeing));
  CHECK(same(&self.seen, &packed));
  release(&self.seen);
  release(&plain);
  release(&packed);
}

int main(void) {
  bad_results_are_callback_errors();
  a_callback_cannot_upset_its_own_call();
  return 0;
}
