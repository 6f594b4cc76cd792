/* Each kind of bad input and misuse has its own status and message. */
#include "support.h"

/* Offsets in a stream that starts with the 13-byte tag and "zPQ". */
enum { TAG_SIZE = 13, LEVEL = 16, FIRST_COMPONENT = 25 };

static zpaq_status decode_with(bytes *packed, size_t offset, unsigned char byte) {
  unsigned char original = packed->data[offset];
  packed->data[offset] = byte;
  zpaq_status status = zpaq_decompress(NULL, READER(packed), NULL);
  packed->data[offset] = original;
  return status;
}

static void damaged_input(void) {
  zpaq_options *options = fast_options();
  OK(zpaq_options_set_config(options, TEXT(ORDER0_CONFIG), NULL, 0));
  bytes plain = sample(200), packed = compressed(options, &plain);
  unsigned char out[200];
  for (size_t size = 1; size < packed.size; ++size)
    FAILS(zpaq_decompress_buffer(NULL, packed.data, size, out, sizeof out, NULL),
          ZPAQ_ERROR_TRUNCATED, "end of input");
  FAILS(zpaq_decompress(NULL, READER(&plain), NULL), ZPAQ_ERROR_NOT_ZPAQ, "ZPAQ");
  FAILS(decode_with(&packed, FIRST_COMPONENT, 99), ZPAQ_ERROR_CORRUPT, "component 0");
  FAILS(decode_with(&packed, packed.size - 1, 7), ZPAQ_ERROR_CORRUPT, "end of the block");
  FAILS(decode_with(&packed, LEVEL, 3), ZPAQ_ERROR_UNSUPPORTED, "level");

  packed.data[packed.size - 2] ^= 1;
  FAILS(zpaq_decompress(NULL, READER(&packed), NULL), ZPAQ_ERROR_CHECKSUM, "checksum");
  OK(zpaq_options_set_verify(options, 0));
  OK(zpaq_decompress(options, READER(&packed), NULL));
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
}

static void a_fatal_status_stays(void) {
  zpaq_options *with_components = fast_options();
  bytes plain = sample(200), packed = compressed(with_components, &plain);
  zpaq_decompresser *d;
  size_t ahead = 0;
  zpaq_options_free(with_components);
  packed.data[FIRST_COMPONENT] = 99;
  OK(zpaq_decompresser_new(NULL, &d));
  OK(zpaq_decompresser_set_input(d, READER(&packed)));
  FAILS(zpaq_decompresser_find_block(d, NULL, NULL), ZPAQ_ERROR_CORRUPT, "component 0");
  FAILS(zpaq_sha1_init(NULL), ZPAQ_ERROR_NULL_POINTER, "sha1"); /* replaces the message */
  FAILS(zpaq_decompresser_set_output(d, NULL), ZPAQ_ERROR_CORRUPT, "component 0");
  OK(zpaq_decompresser_buffered(d, &ahead));
  CHECK(ahead > 0 && ahead < packed.size - TAG_SIZE);
  zpaq_decompresser_free(d);
  release(&plain);
  release(&packed);
}

#define BAD_CONFIG "comp 0 0 0 0 0\nhcomp\n  frobnicate\nend"

static void bad_configs(void) {
  zpaq_options *options = fast_options();
  const int args[10] = {0};
  FAILS(zpaq_options_set_config(options, TEXT(BAD_CONFIG), NULL, 0), ZPAQ_ERROR_BAD_CONFIG,
        "line 3");
  FAILS(zpaq_assemble(TEXT(BAD_CONFIG), NULL, 0, NULL, NULL, NULL), ZPAQ_ERROR_BAD_CONFIG,
        "frobnicate");
  FAILS(zpaq_assemble(NULL, 0, NULL, 0, NULL, NULL, NULL), ZPAQ_ERROR_BAD_CONFIG, "empty");
  FAILS(zpaq_assemble(TEXT(ORDER0_CONFIG), args, 10, NULL, NULL, NULL), ZPAQ_ERROR_INVALID_ARGUMENT,
        "at most 9");
  FAILS(zpaq_disassemble(NULL, 0, NULL, 0, NULL), ZPAQ_ERROR_CORRUPT, "header");
  zpaq_options_free(options);
}

static void misuse_leaves_handles_usable(void) {
  bytes plain = sample(200), packed = {0}, unpacked = {0};
  zpaq_compressor *c;
  OK(zpaq_compressor_new(NULL, &c));
  OK(zpaq_compressor_set_output(c, WRITER(&packed)));
  FAILS(zpaq_compressor_start_segment(c, "a", "b"), ZPAQ_ERROR_CALL_ORDER, "expected");
  FAILS(zpaq_compressor_end_block(c), ZPAQ_ERROR_CALL_ORDER, "expected");
  FAILS(zpaq_compressor_start_block_level(c, 0), ZPAQ_ERROR_INVALID_ARGUMENT, "level");
  FAILS(zpaq_compressor_start_block_hcomp(c, "junk", 4), ZPAQ_ERROR_INVALID_ARGUMENT, "header");
  FAILS(zpaq_compressor_start_block_hcomp(c, NULL, 4), ZPAQ_ERROR_NULL_POINTER, "hcomp");
  FAILS(zpaq_compressor_start_block_config(c, TEXT(BAD_CONFIG), NULL, 0, NULL),
        ZPAQ_ERROR_BAD_CONFIG, "line 3");
  CHECK(packed.size == 0);
  OK(zpaq_compressor_start_block_level(c, 1));
  FAILS(zpaq_compressor_start_block_level(c, 1), ZPAQ_ERROR_CALL_ORDER, "expected");
  OK(zpaq_compressor_start_segment(c, NULL, NULL));
  FAILS(zpaq_compressor_compress(c, -1, NULL), ZPAQ_ERROR_CALL_ORDER, "set_input");
  OK(zpaq_compressor_set_input(c, READER(&plain)));
  OK(zpaq_compressor_compress(c, -1, NULL));
  FAILS(zpaq_compressor_end_block(c), ZPAQ_ERROR_CALL_ORDER, "expected");
  OK(zpaq_compressor_end_segment(c, NULL));
  OK(zpaq_compressor_end_block(c));
  zpaq_compressor_free(c);

  zpaq_decompresser *d;
  OK(zpaq_decompresser_new(NULL, &d));
  FAILS(zpaq_decompresser_find_block(d, NULL, NULL), ZPAQ_ERROR_CALL_ORDER, "set_input");
  OK(zpaq_decompresser_set_input(d, READER(&packed)));
  OK(zpaq_decompresser_set_output(d, WRITER(&unpacked)));
  FAILS(zpaq_decompresser_find_filename(d, NULL, NULL), ZPAQ_ERROR_CALL_ORDER, "expected");
  OK(zpaq_decompresser_find_block(d, NULL, NULL));
  OK(zpaq_decompresser_find_filename(d, NULL, NULL));
  FAILS(zpaq_decompresser_decompress(d, -1, NULL), ZPAQ_ERROR_CALL_ORDER, "expected");
  OK(zpaq_decompresser_read_comment(d, NULL));
  OK(zpaq_decompresser_decompress(d, -1, NULL));
  CHECK(same(&unpacked, &plain));
  zpaq_decompresser_free(d);
  release(&plain);
  release(&packed);
  release(&unpacked);
}

#define IS_NULL(call, name) FAILS(call, ZPAQ_ERROR_NULL_POINTER, name)

static void null_pointers(void) {
  bytes plain = {0};
  char byte = 0;
  const zpaq_reader no_reader = {0};
  const zpaq_writer no_writer = {0};
  IS_NULL(zpaq_options_new(NULL), "handle");
  IS_NULL(zpaq_stream_new_compress(NULL, NULL), "handle");
  IS_NULL(zpaq_stream_new_decompress(NULL, NULL), "handle");
  IS_NULL(zpaq_compressor_new(NULL, NULL), "handle");
  IS_NULL(zpaq_decompresser_new(NULL, NULL), "handle");
  IS_NULL(zpaq_options_set_level(NULL, 1), "options");
  IS_NULL(zpaq_stream_run(NULL, ZPAQ_FINISH, NULL, 0, NULL, NULL, 0, NULL, NULL), "stream");
  IS_NULL(zpaq_compressor_write_tag(NULL), "compressor");
  IS_NULL(zpaq_decompresser_find_block(NULL, NULL, NULL), "decompresser");
  IS_NULL(zpaq_decompresser_buffered(NULL, NULL), "decompresser");
  IS_NULL(zpaq_compress_buffer(NULL, NULL, 1, &byte, 1, NULL), "input");
  IS_NULL(zpaq_decompress_buffer(NULL, &byte, 1, NULL, 1, NULL), "output");
  IS_NULL(zpaq_compress(NULL, NULL, NULL), "reader");
  IS_NULL(zpaq_decompress(NULL, &no_reader, NULL), "get and read");
  IS_NULL(zpaq_compress(NULL, READER(&plain), &no_writer), "put and write");
  IS_NULL(zpaq_assemble(NULL, 1, NULL, 0, NULL, NULL, NULL), "config");
  IS_NULL(zpaq_assemble(TEXT(ORDER0_CONFIG), NULL, 1, NULL, NULL, NULL), "args");
  IS_NULL(zpaq_disassemble(NULL, 1, NULL, 0, NULL), "hcomp");
  IS_NULL(zpaq_sha1_update(NULL, &byte, 1), "sha1");
  IS_NULL(zpaq_sha1_final(NULL, NULL), "sha1");
  FAILS(zpaq_compress_buffer(NULL, &byte, (size_t)-1, NULL, 0, NULL), ZPAQ_ERROR_INVALID_ARGUMENT,
        "size of input");
  zpaq_options_free(NULL);
  zpaq_stream_free(NULL);
  zpaq_compressor_free(NULL);
  zpaq_decompresser_free(NULL);
}

int main(void) {
  CHECK(strcmp(zpaq_last_error(), "") == 0);
  damaged_input();
  a_fatal_status_stays();
  bad_configs();
  misuse_leaves_handles_usable();
  null_pointers();
  return 0;
}
