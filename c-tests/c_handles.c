/* The Compressor and Decompresser handles. */
#include "support.h"

static zpaq_compressor *writing_to(bytes *packed) {
  zpaq_compressor *c;
  OK(zpaq_compressor_new(NULL, &c));
  OK(zpaq_compressor_set_output(c, WRITER(packed)));
  return c;
}

/* A decompresser just before the data of the first segment. */
static zpaq_decompresser *at_first_segment(const zpaq_options *options, bytes *packed) {
  zpaq_decompresser *d;
  OK(zpaq_decompresser_new(options, &d));
  OK(zpaq_decompresser_set_input(d, READER(packed)));
  OK(zpaq_decompresser_find_block(d, NULL, NULL));
  OK(zpaq_decompresser_find_filename(d, NULL, NULL));
  OK(zpaq_decompresser_read_comment(d, NULL));
  return d;
}

static void segments_round_trip_in_steps(void) {
  static const char *const names[] = {"first", "empty", ""};
  bytes parts[] = {sample(2500), sample(0), sample(700)}, packed = {0};
  uint8_t digest[ZPAQ_SHA1_SIZE], stored[ZPAQ_SHA1_SIZE];
  int more, found, has_sha1;

  zpaq_compressor *c = writing_to(&packed);
  OK(zpaq_compressor_write_tag(c));
  CHECK(packed.size == 13);
  OK(zpaq_compressor_start_block_level(c, 1));
  for (size_t i = 0; i < COUNT(parts); ++i) {
    OK(zpaq_compressor_start_segment(c, names[i], i == 0 ? "remark" : NULL));
    OK(zpaq_compressor_set_input(c, READER(&parts[i])));
    OK(zpaq_compressor_compress(c, 1000, &more));
    CHECK(more == (i == 0) && parts[i].position == smaller(1000, parts[i].size));
    OK(zpaq_compressor_compress(c, -1, &more));
    CHECK(!more);
    hash(parts[i].data, parts[i].size, digest);
    OK(zpaq_compressor_end_segment(c, i < 2 ? digest : NULL));
  }
  OK(zpaq_compressor_end_block(c));
  zpaq_compressor_free(c);
  append(&packed, "tail", 4);

  zpaq_decompresser *d;
  uint64_t memory;
  size_t ahead;
  OK(zpaq_decompresser_new(NULL, &d));
  OK(zpaq_decompresser_set_input(d, READER(&packed)));
  OK(zpaq_decompresser_find_block(d, &found, &memory));
  CHECK(found && memory > 1000000);
  for (size_t i = 0; i < COUNT(parts); ++i) {
    bytes name = {0}, comment = {0}, data = {0};
    OK(zpaq_decompresser_find_filename(d, WRITER(&name), &found));
    OK(zpaq_decompresser_read_comment(d, WRITER(&comment)));
    CHECK(found && holds_text(&name, names[i]) && holds_text(&comment, i == 0 ? "remark" : ""));
    OK(zpaq_decompresser_set_output(d, WRITER(&data)));
    OK(zpaq_decompresser_decompress(d, 1000, &more));
    CHECK(more == (i == 0) && data.size == smaller(1000, parts[i].size));
    while (more) OK(zpaq_decompresser_decompress(d, 1000, &more));
    OK(zpaq_decompresser_read_segment_end(d, &has_sha1, stored));
    hash(data.data, data.size, digest);
    CHECK(same(&data, &parts[i]) && has_sha1 == (i < 2));
    CHECK(!has_sha1 || memcmp(digest, stored, sizeof digest) == 0);
    release(&name);
    release(&comment);
    release(&data);
    release(&parts[i]);
  }
  OK(zpaq_decompresser_find_filename(d, NULL, &found));
  OK(zpaq_decompresser_buffered(d, &ahead));
  CHECK(!found && packed.position - ahead == packed.size - 4);
  OK(zpaq_decompresser_find_block(d, &found, &memory));
  CHECK(!found && memory == 0);
  zpaq_decompresser_free(d);
  release(&packed);
}

static void verify_mode_hashes_the_post_processed_data(void) {
  bytes input = {0}, original = {0}, packed = {0}, command = {0};
  uint8_t wanted[ZPAQ_SHA1_SIZE], digest[ZPAQ_SHA1_SIZE];
  uint64_t size;
  int verified;
  append(&input, TEXT("HAL"));
  append(&original, TEXT("IBM"));
  hash(TEXT("IBM"), wanted);

  zpaq_compressor *c = writing_to(&packed);
  OK(zpaq_compressor_set_verify(c, 1));
  OK(zpaq_compressor_start_block_config(c, TEXT(PLUS_ONE_CONFIG), NULL, 0, WRITER(&command)));
  CHECK(holds_text(&command, "minus one"));
  OK(zpaq_compressor_start_segment(c, NULL, NULL));
  OK(zpaq_compressor_set_input(c, READER(&input)));
  OK(zpaq_compressor_compress(c, -1, NULL));
  OK(zpaq_compressor_end_segment_checksum(c, 1, &verified, digest, &size));
  CHECK(verified && size == 3 && memcmp(digest, wanted, sizeof digest) == 0);

  OK(zpaq_compressor_start_segment(c, NULL, NULL));
  OK(zpaq_compressor_set_input(c, READER(&input)));
  OK(zpaq_compressor_compress(c, -1, NULL));
  OK(zpaq_compressor_end_segment(c, NULL));
  memset(digest, 0, sizeof digest);
  OK(zpaq_compressor_get_size(c, &size));
  OK(zpaq_compressor_get_checksum(c, digest));
  CHECK(size == 3 && memcmp(digest, wanted, sizeof digest) == 0);
  OK(zpaq_compressor_get_size(c, &size));
  CHECK(size == 0);
  OK(zpaq_compressor_end_block(c));
  zpaq_compressor_free(c);

  append(&original, TEXT("IBM"));
  CHECK(decodes_to(&packed, &original));
  release(&input);
  release(&original);
  release(&packed);
  release(&command);
}

static void byte_code_is_the_same_everywhere(void) {
  bytes hcomp = {0}, pcomp = {0}, packed = {0}, input = {0}, original = {0};
  const uint8_t *code;
  size_t size;
  int verified;
  append(&input, TEXT("HAL"));
  append(&original, TEXT("IBM"));
  OK(zpaq_assemble(TEXT(PLUS_ONE_CONFIG), NULL, 0, WRITER(&hcomp), WRITER(&pcomp), NULL));

  zpaq_compressor *c = writing_to(&packed);
  OK(zpaq_compressor_start_block_config(c, TEXT(PLUS_ONE_CONFIG), NULL, 0, NULL));
  OK(zpaq_compressor_hcomp(c, &code, &size));
  CHECK(holds(&hcomp, code, size));
  OK(zpaq_compressor_pcomp(c, &code, &size));
  CHECK(size > 0 && holds(&pcomp, code, size));
  OK(zpaq_compressor_abandon_block(c));

  packed.size = 0;
  OK(zpaq_compressor_start_block_hcomp(c, hcomp.data, hcomp.size));
  OK(zpaq_compressor_pcomp(c, &code, &size));
  CHECK(!code && size == 0);
  OK(zpaq_compressor_start_segment(c, NULL, NULL));
  OK(zpaq_compressor_post_process(c, pcomp.data, pcomp.size));
  OK(zpaq_compressor_set_input(c, READER(&input)));
  OK(zpaq_compressor_compress(c, -1, NULL));
  OK(zpaq_compressor_end_segment_checksum(c, 1, &verified, NULL, NULL));
  CHECK(!verified);
  OK(zpaq_compressor_end_block(c));
  zpaq_compressor_free(c);
  CHECK(decodes_to(&packed, &original));

  zpaq_decompresser *d = at_first_segment(NULL, &packed);
  OK(zpaq_decompresser_hcomp(d, &code, &size));
  CHECK(holds(&hcomp, code, size));
  OK(zpaq_decompresser_decompress(d, 0, NULL));
  OK(zpaq_decompresser_pcomp(d, &code, &size));
  CHECK(holds(&pcomp, code, size));
  zpaq_decompresser_free(d);
  release(&hcomp);
  release(&pcomp);
  release(&packed);
  release(&input);
  release(&original);
}

static zpaq_status decode_segment_and_free(zpaq_decompresser *d, int64_t size) {
  OK(zpaq_decompresser_decompress(d, size, NULL));
  zpaq_status status = zpaq_decompresser_read_segment_end(d, NULL, NULL);
  zpaq_decompresser_free(d);
  return status;
}

static void checksums_are_verified_unless_switched_off(void) {
  zpaq_options *options = fast_options();
  bytes plain = sample(1000), packed = compressed(options, &plain);
  OK(decode_segment_and_free(at_first_segment(NULL, &packed), 10)); /* a part cannot be checked */
  packed.data[packed.size - 2] ^= 1;
  FAILS(decode_segment_and_free(at_first_segment(NULL, &packed), -1), ZPAQ_ERROR_CHECKSUM, "SHA-1");

  zpaq_decompresser *d = at_first_segment(NULL, &packed);
  OK(zpaq_decompresser_set_verify(d, 0));
  OK(decode_segment_and_free(d, -1));
  OK(zpaq_options_set_verify(options, 0));
  OK(decode_segment_and_free(at_first_segment(options, &packed), -1));
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
}

static void empty_input_holds_no_block(void) {
  zpaq_decompresser *d;
  bytes empty = {0};
  int found = 1;
  OK(zpaq_decompresser_new(NULL, &d));
  OK(zpaq_decompresser_set_input(d, READER(&empty)));
  OK(zpaq_decompresser_find_block(d, &found, NULL));
  CHECK(!found);
  zpaq_decompresser_free(d);
}

int main(void) {
  segments_round_trip_in_steps();
  verify_mode_hashes_the_post_processed_data();
  byte_code_is_the_same_everywhere();
  checksums_are_verified_unless_switched_off();
  empty_input_holds_no_block();
  return 0;
}
