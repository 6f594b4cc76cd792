/* Method strings, named models, single blocks and the bound. */
#include "support.h"

#define BLOCK (((size_t)1 << 20) - 4096)

static const char *const levels[] = {"0", "1", "2", "3", "4", "5"};

static zpaq_options *with_method(const char *method) {
  zpaq_options *options;
  OK(zpaq_options_new(&options));
  OK(zpaq_options_set_method(options, method));
  return options;
}

static bytes noise(size_t size) {
  bytes data = {0};
  for (uint64_t seed = 1; data.size < size;) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    uint32_t word = (uint32_t)(seed >> 32);
    append(&data, &word, smaller(sizeof word, size - data.size));
  }
  return data;
}

static void fits_the_bound(const zpaq_options *options, size_t size) {
  bytes plain = noise(size), packed = {0};
  OK(zpaq_compress_bound(options, size, &packed.capacity));
  CHECK(packed.capacity <= size + size / 10000 + 80);
  packed.data = malloc(packed.capacity);
  OK(zpaq_compress_buffer(options, plain.data, size, packed.data, packed.capacity, &packed.size));
  CHECK(decodes_to(&packed, &plain));
  release(&plain);
  release(&packed);
}

typedef enum { BRIEF, USUAL, THOROUGH } effort;

/* Modelling 16 MiB of noise takes a minute, so levels 3 to 5 seldom do that. */
static void noise_fits_the_bound(effort effort) {
  for (size_t level = 0; level < COUNT(levels); ++level) {
    zpaq_options *options = with_method(levels[level]);
    fits_the_bound(options, 0);
    fits_the_bound(options, 1);
    fits_the_bound(options, effort == BRIEF ? 5000 : 1 << 16);
    if (effort == THOROUGH || (effort == USUAL && level < 2)) fits_the_bound(options, 16 << 20);
    zpaq_options_free(options);
  }
  zpaq_options *classic = fast_options();
  fits_the_bound(classic, effort == THOROUGH ? 16 << 20 : 1 << 16);
  zpaq_options_free(classic);
}

static void the_default_is_method_1(void) {
  zpaq_options *options = with_method("1");
  FAILS(zpaq_options_set_method(options, "x0cm33"), ZPAQ_ERROR_BAD_METHOD, "\"m33\": N1");
  FAILS(zpaq_options_set_method(options, NULL), ZPAQ_ERROR_NULL_POINTER, "method");
  bytes plain = sample(10000), packed = compressed(options, &plain);
  bytes by_default = compressed(NULL, &plain);
  CHECK(same(&packed, &by_default) && packed.size < plain.size / 2);

  static unsigned char out[10000];
  out[9999] = 0xAA;
  FAILS(zpaq_decompress_buffer(NULL, packed.data, packed.size, out, 9999, NULL),
        ZPAQ_ERROR_BUFFER_TOO_SMALL, "buffer");
  CHECK(out[9999] == 0xAA);
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
  release(&by_default);
}

static void data_past_the_block_size_is_right(void) {
  const size_t sizes[] = {BLOCK - 1, BLOCK, BLOCK + 1, 3 << 20};
  zpaq_options *options = with_method("10");
  bytes plain = sample(3 << 20);
  for (size_t i = 0; i < COUNT(sizes); ++i) {
    plain.size = sizes[i];
    bytes stream = compressed(options, &plain), block = {0};
    OK(zpaq_compress_block(options, plain.data, plain.size, WRITER(&block)));
    CHECK(same(&stream, &block) == (plain.size <= BLOCK));
    CHECK(decodes_to(&stream, &plain) && decodes_to(&block, &plain));
    release(&stream);
    release(&block);
  }
  zpaq_options_free(options);
  release(&plain);
}

static void short_reads_change_nothing(const char *method) {
  zpaq_options *options = with_method(method);
  bytes plain = sample(9000), packed = compressed(options, &plain);
  const size_t pieces[][2] = {{1, 1}, {70, 70}, {plain.size - 1, packed.size - 1}};
  for (size_t i = 0; i < COUNT(pieces); ++i) {
    plain.piece = pieces[i][0];
    packed.piece = pieces[i][1];
    bytes again = compressed(options, &plain);
    CHECK(same(&again, &packed) && decodes_to(&packed, &plain));
    release(&again);
  }
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
}

static void empty_input_is_no_block_or_one(const char *method) {
  zpaq_options *options = with_method(method);
  bytes empty = {0}, packed = compressed(options, &empty);
  size_t size = 1;
  CHECK(packed.size == 0);
  OK(zpaq_compress_buffer(options, NULL, 0, NULL, 0, &size));
  CHECK(size == 0);

  zpaq_stream *stream;
  int state;
  OK(zpaq_stream_new_compress(options, &stream));
  OK(zpaq_stream_run(stream, ZPAQ_FINISH, NULL, 0, NULL, NULL, 0, NULL, &state));
  CHECK(state == ZPAQ_DONE);
  zpaq_stream_free(stream);

  OK(zpaq_compress_block(options, NULL, 0, WRITER(&packed)));
  CHECK(packed.size > 0 && decodes_to(&packed, &empty));
  zpaq_options_free(options);
  release(&packed);
}

static void a_method_has_a_config(void) {
  const int expected[ZPAQ_METHOD_ARGS] = {2, 3};
  int args[ZPAQ_METHOD_ARGS];
  bytes config = {0}, hcomp = {0}, pcomp = {0};
  OK(zpaq_method_config("x2.3ci1", WRITER(&config), args));
  CHECK(memcmp(args, expected, sizeof args) == 0);
  OK(zpaq_assemble((char *)config.data, config.size, args, COUNT(args), WRITER(&hcomp),
                   WRITER(&pcomp), NULL));
  CHECK(hcomp.data[6] == 2 && pcomp.size > 0); /* two components, and the inverse BWT */
  FAILS(zpaq_method_config("x0,9", NULL, NULL), ZPAQ_ERROR_BAD_METHOD, "transform");
  release(&config);
  release(&hcomp);
  release(&pcomp);
}

static void models_are_chosen_by_name(void) {
  const char *const names[] = {"fast", "mid", "max", "lzp", "bwt", "exe", "bmp", "jpeg", "auto"};
  zpaq_options *options = with_method("0");
  bytes plain = sample(4000);
  for (size_t i = 0; i < COUNT(names); ++i) {
    OK(zpaq_options_set_model(options, names[i]));
    /* A setter that fails changes nothing. */
    FAILS(zpaq_options_set_model(options, "png"), ZPAQ_ERROR_INVALID_ARGUMENT, "lzp, bwt");
    FAILS(zpaq_options_set_model(options, NULL), ZPAQ_ERROR_NULL_POINTER, "name");
    bytes packed = compressed(options, &plain);
    CHECK(packed.size < plain.size * 3 / 4 && decodes_to(&packed, &plain));
    fits_the_bound(options, 1000);
    release(&packed);
  }
  zpaq_options_free(options);
  release(&plain);
}

int main(int argc, char **argv) {
  const char *word = argc == 2 ? argv[1] : "";
  effort effort = !strcmp(word, "thorough") ? THOROUGH : !strcmp(word, "brief") ? BRIEF : USUAL;
  noise_fits_the_bound(effort);
  the_default_is_method_1();
  if (effort != BRIEF) data_past_the_block_size_is_right();
  for (size_t level = 0; level < COUNT(levels); ++level) {
    short_reads_change_nothing(levels[level]);
    empty_input_is_no_block_or_one(levels[level]);
  }
  a_method_has_a_config();
  models_are_chosen_by_name();
  return 0;
}
