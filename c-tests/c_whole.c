/* Buffer to buffer, reader to writer, and the options. */
#include "support.h"

static void every_level_round_trips_between_buffers(void) {
  bytes plain = sample(3000);
  static unsigned char packed[3000], unpacked[3000];
  zpaq_options *options = fast_options();
  for (int level = 1; level <= 3; ++level) {
    size_t packed_size, unpacked_size;
    OK(zpaq_options_set_level(options, level));
    OK(zpaq_compress_buffer(options, plain.data, plain.size, packed, sizeof packed, &packed_size));
    CHECK(packed_size < plain.size / 3);
    OK(zpaq_decompress_buffer(NULL, packed, packed_size, unpacked, sizeof unpacked,
                              &unpacked_size));
    CHECK(holds(&plain, unpacked, unpacked_size));
  }
  zpaq_options_free(options);
  release(&plain);
}

static void a_method_states_the_size_and_a_level_does_not(void) {
  zpaq_options *options = fast_options();
  bytes plain = sample(3000), by_method = compressed(NULL, &plain), by_level = compressed(options, &plain);
  uint64_t size = 0;
  OK(zpaq_decompress_size_hint(by_method.data, by_method.size, &size));
  CHECK(size == 3000);
  FAILS(zpaq_decompress_size_hint(by_level.data, by_level.size, &size), ZPAQ_ERROR_NOT_FOUND, "size");
  CHECK(size == 0);
  size = 1;
  OK(zpaq_decompress_size_hint(NULL, 0, &size));
  CHECK(size == 0);
  FAILS(zpaq_decompress_size_hint(NULL, 1, &size), ZPAQ_ERROR_NULL_POINTER, "input");
  zpaq_options_free(options);
  release(&plain);
  release(&by_method);
  release(&by_level);
}

static void a_small_buffer_is_not_overrun(void) {
  zpaq_options *options = order0_options();
  bytes plain = sample(10000), packed = compressed(options, &plain);
  static unsigned char out[10000];
  size_t size = 1;

  memset(out, 0xAA, sizeof out);
  FAILS(zpaq_compress_buffer(options, plain.data, plain.size, out, packed.size - 1, &size),
        ZPAQ_ERROR_BUFFER_TOO_SMALL, "buffer");
  CHECK(size == 0 && out[packed.size - 1] == 0xAA);
  OK(zpaq_compress_buffer(options, plain.data, plain.size, out, packed.size, &size));
  CHECK(holds(&packed, out, size) && out[size] == 0xAA);

  FAILS(zpaq_decompress_buffer(NULL, packed.data, packed.size, out, 9999, &size),
        ZPAQ_ERROR_BUFFER_TOO_SMALL, "buffer");
  CHECK(size == 0 && out[9999] == 0xAA);
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
}

static void any_callbacks_give_the_same_bytes(void) {
  zpaq_options *options = order0_options();
  bytes plain = sample(140000), packed = compressed(options, &plain);
  const size_t pieces[] = {0 /* get and put */, 1, 70, packed.size - 1};
  for (size_t i = 0; i < COUNT(pieces); ++i) {
    bytes out = {0};
    zpaq_reader reader = {rewound(&plain), get_byte, NULL};
    zpaq_writer writer = {&out, put_byte, NULL};
    if (pieces[i]) {
      reader = *READER(&plain);
      writer = *WRITER(&out);
    }
    plain.piece = packed.piece = out.piece = pieces[i];
    OK(zpaq_compress(options, &reader, &writer));
    CHECK(same(&out, &packed));

    out.size = 0;
    reader.context = rewound(&packed);
    OK(zpaq_decompress(NULL, &reader, &writer));
    CHECK(same(&out, &plain));
    release(&out);
  }
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
}

static void empty_input_works_both_ways(void) {
  zpaq_options *options = fast_options();
  bytes empty = {0}, packed = compressed(options, &empty);
  unsigned char out[500];
  size_t size;
  CHECK(decodes_to(&packed, &empty));
  OK(zpaq_compress_buffer(options, NULL, 0, out, sizeof out, &size));
  CHECK(holds(&packed, out, size));
  OK(zpaq_decompress_buffer(NULL, packed.data, packed.size, NULL, 0, &size));
  CHECK(size == 0);

  /* libzpaq's compress() writes nothing at all for empty input. */
  CHECK(decodes_to(&empty, &empty));
  size = 1;
  OK(zpaq_decompress_buffer(NULL, NULL, 0, out, sizeof out, &size));
  CHECK(size == 0);
  zpaq_options_free(options);
  release(&packed);
}

static void options_reach_the_stream(void) {
  zpaq_options *options = fast_options();
  const int args[] = {4};
  OK(zpaq_options_set_config(options, TEXT(ORDER0_CONFIG), args, 1));
  OK(zpaq_options_set_filename(options, "notes.txt"));
  OK(zpaq_options_set_comment(options, "a remark"));
  OK(zpaq_options_set_checksum(options, 0));
  FAILS(zpaq_options_set_level(options, 4), ZPAQ_ERROR_INVALID_ARGUMENT, "level");
  bytes plain = sample(3000), packed = compressed(options, &plain), name = {0}, comment = {0};
  CHECK(decodes_to(&packed, &plain));

  zpaq_decompresser *reading;
  const uint8_t *header;
  int has_sha1;
  OK(zpaq_decompresser_new(NULL, &reading));
  OK(zpaq_decompresser_set_input(reading, READER(&packed)));
  OK(zpaq_decompresser_find_block(reading, NULL, NULL));
  OK(zpaq_decompresser_hcomp(reading, &header, NULL));
  CHECK(memcmp(header + 6, "\1\2\14\377", 4) == 0); /* one component: cm 12 255 */
  OK(zpaq_decompresser_find_filename(reading, WRITER(&name), NULL));
  OK(zpaq_decompresser_read_comment(reading, WRITER(&comment)));
  OK(zpaq_decompresser_read_segment_end(reading, &has_sha1, NULL));
  CHECK(holds_text(&name, "notes.txt") && holds_text(&comment, "a remark") && !has_sha1);
  zpaq_decompresser_free(reading);

  OK(zpaq_options_set_config(options, TEXT(PLUS_ONE_CONFIG), NULL, 0));
  FAILS(zpaq_compress(options, READER(&plain), NULL), ZPAQ_ERROR_BAD_CONFIG, "post-processor");
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
  release(&name);
  release(&comment);
}

int main(void) {
  every_level_round_trips_between_buffers();
  a_method_states_the_size_and_a_level_does_not();
  a_small_buffer_is_not_overrun();
  any_callbacks_give_the_same_bytes();
  empty_input_works_both_ways();
  options_reach_the_stream();
  return 0;
}
