/* Limits and progress, through every kind of call. */
#include "support.h"

#define SPIN_CONFIG "comp 0 0 0 0 0 hcomp pcomp spin; do forever end"
#define MIB (1 << 20)

/* A stream whose post-processor has not been run. */
static bytes unverified(const char *config) {
  bytes packed = {0};
  zpaq_compressor *compressor;
  OK(zpaq_compressor_new(NULL, &compressor));
  OK(zpaq_compressor_set_output(compressor, WRITER(&packed)));
  OK(zpaq_compressor_start_block_config(compressor, config, strlen(config), NULL, 0, NULL));
  OK(zpaq_compressor_start_segment(compressor, NULL, NULL));
  OK(zpaq_compressor_end_segment(compressor, NULL));
  OK(zpaq_compressor_end_block(compressor));
  zpaq_compressor_free(compressor);
  return packed;
}

/* The buffer call, the streaming call and the handle all fail alike. */
static void decoding_fails(zpaq_options *options, bytes *packed, zpaq_status status, const char *words) {
  static char room[1 << 16];
  FAILS(zpaq_decompress_buffer(options, packed->data, packed->size, room, sizeof room, NULL), status, words);
  FAILS(zpaq_decompress(options, READER(packed), NULL), status, words);

  zpaq_decompresser *decompresser;
  OK(zpaq_decompresser_new(options, &decompresser));
  OK(zpaq_decompresser_set_input(decompresser, READER(packed)));
  zpaq_status result = zpaq_decompresser_find_block(decompresser, NULL, NULL);
  if (result == ZPAQ_OK) result = zpaq_decompresser_find_filename(decompresser, NULL, NULL);
  if (result == ZPAQ_OK) result = zpaq_decompresser_read_comment(decompresser, NULL);
  if (result == ZPAQ_OK) result = zpaq_decompresser_decompress(decompresser, -1, NULL);
  FAILS(result, status, words);
  FAILS(zpaq_decompresser_find_block(decompresser, NULL, NULL), status, words);
  zpaq_decompresser_free(decompresser);
}

static void memory_and_output(void) {
  zpaq_options *options = fast_options();
  bytes plain = sample(3000), packed = compressed(options, &plain), cut = {0};

  OK(zpaq_options_set_memory_limit(options, MIB));
  FAILS(zpaq_compress(options, READER(&plain), NULL), ZPAQ_ERROR_LIMIT, "memory limit of 1048576");
  decoding_fails(options, &packed, ZPAQ_ERROR_LIMIT, "memory limit of 1048576");
  OK(zpaq_options_set_memory_limit(options, 0));

  OK(zpaq_options_set_output_limit(options, 100));
  FAILS(zpaq_compress(options, READER(&plain), NULL), ZPAQ_ERROR_LIMIT, "output limit of 100");
  FAILS(zpaq_decompress(options, READER(&packed), WRITER(&cut)), ZPAQ_ERROR_LIMIT, "output limit");
  CHECK(holds(&cut, plain.data, 100));
  decoding_fails(options, &packed, ZPAQ_ERROR_LIMIT, "output limit of 100");
  OK(zpaq_options_set_output_limit(options, ZPAQ_NO_LIMIT));
  OK(zpaq_decompress(options, READER(&packed), NULL));

  release(&plain), release(&packed), release(&cut);
  zpaq_options_free(options);
}

typedef struct {
  int calls, last_call;
  uint64_t input, output;
} watcher;

static int watch(void *context, uint64_t input, uint64_t output) {
  watcher *seen = context;
  CHECK(input >= seen->input && output >= seen->output);
  seen->input = input, seen->output = output;
  return ++seen->calls == seen->last_call;
}

static void work_and_progress(void) {
  zpaq_options *options = order0_options();
  bytes spin = unverified(SPIN_CONFIG), plain = sample(3000);
  OK(zpaq_options_set_work_limit(options, 100000));
  decoding_fails(options, &spin, ZPAQ_ERROR_LIMIT, "work limit of 100000");

  watcher seen = {0, 3, 0, 0};
  OK(zpaq_options_set_work_limit(options, ZPAQ_NO_LIMIT));
  OK(zpaq_options_set_progress(options, watch, &seen));
  FAILS(zpaq_decompress(options, READER(&spin), NULL), ZPAQ_ERROR_CANCELLED, "cancelled");
  CHECK(seen.calls == 3);

  seen = (watcher){0};
  bytes packed = compressed(options, &plain);
  CHECK(seen.input == plain.size && seen.output == packed.size);
  seen = (watcher){0};
  OK(zpaq_options_set_progress(options, NULL, NULL));
  OK(zpaq_decompress(options, READER(&packed), NULL));
  CHECK(seen.calls == 0);

  release(&spin), release(&plain), release(&packed);
  zpaq_options_free(options);
}

static void absurd_labels_and_configs(void) {
  zpaq_options *options = fast_options();
  bytes text = {0}, packed = {0}, nothing = {0};
  for (int i = 0; i < 65536; i++) put_byte(&text, 'n');
  append(&packed, TEXT("zPQ\2\1\7\0\0\0\0\0\0\0\0\1"));
  append(&packed, text.data, text.size);
  decoding_fails(options, &packed, ZPAQ_ERROR_CORRUPT, "65,535");
  put_byte(&text, 0);
  OK(zpaq_options_set_comment(options, (char *)text.data));
  FAILS(zpaq_compress(options, READER(&nothing), NULL), ZPAQ_ERROR_INVALID_ARGUMENT, "65,535");

  text.size = 0;
  append(&text, TEXT("comp 0 0 0 0 0 hcomp "));
  for (int i = 0; i < 1001; i++) append(&text, TEXT("do "));
  FAILS(zpaq_options_set_config(options, (char *)text.data, text.size, NULL, 0), ZPAQ_ERROR_BAD_CONFIG,
        "nested more than 1000");
  char *huge = malloc(17 * MIB);
  CHECK(huge);
  memset(huge, ' ', 17 * MIB);
  FAILS(zpaq_options_set_config(options, huge, 17 * MIB, NULL, 0), ZPAQ_ERROR_BAD_CONFIG, "16 MiB");

  free(huge), release(&text), release(&packed);
  zpaq_options_free(options);
}

int main(void) {
  memory_and_output();
  work_and_progress();
  absurd_labels_and_configs();
  return 0;
}
