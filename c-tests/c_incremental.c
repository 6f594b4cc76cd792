/* The push-style stream handle. */
#include "support.h"

/* Runs all of `in` through the stream in pieces of the given sizes, and frees the stream. */
static zpaq_status pump(zpaq_stream *stream, const bytes *in, size_t in_piece, size_t out_piece,
                        bytes *out) {
  unsigned char *room = malloc(out_piece);
  size_t position = 0;
  int state = ZPAQ_NEED_INPUT;
  zpaq_status status = ZPAQ_OK;
  while (status == ZPAQ_OK && state != ZPAQ_DONE) {
    size_t size = smaller(in_piece, in->size - position), consumed, produced;
    int action = position + size == in->size ? ZPAQ_FINISH : ZPAQ_CONTINUE;
    status = zpaq_stream_run(stream, action, size ? in->data + position : NULL, size, &consumed,
                             room, out_piece, &produced, &state);
    CHECK(consumed <= size && produced <= out_piece);
    if (status == ZPAQ_OK && state == ZPAQ_NEED_INPUT)
      CHECK(consumed == size && action == ZPAQ_CONTINUE);
    position += consumed;
    append(out, room, produced);
  }
  CHECK(status != ZPAQ_OK || position == in->size);
  zpaq_stream_free(stream);
  free(room);
  return status;
}

static zpaq_stream *decompressing(void) {
  zpaq_stream *stream;
  OK(zpaq_stream_new_decompress(NULL, &stream));
  return stream;
}

static void any_pieces_give_the_same_bytes(size_t size) {
  static const size_t pieces[][2] = {{1, 1}, {70, 200000}, {200000, 3}, {200000, 200000}};
  zpaq_options *options = order0_options();
  bytes plain = sample(size), packed = compressed(options, &plain);
  for (size_t i = 0; i < COUNT(pieces); ++i) {
    bytes out = {0};
    zpaq_stream *stream;
    OK(zpaq_stream_new_compress(options, &stream));
    OK(pump(stream, &plain, pieces[i][0], pieces[i][1], &out));
    CHECK(same(&out, &packed));
    out.size = 0;
    OK(pump(decompressing(), &packed, pieces[i][0], pieces[i][1], &out));
    CHECK(same(&out, &plain));
    release(&out);
  }
  zpaq_options_free(options);
  release(&plain);
  release(&packed);
}

static void finishing_reports_what_is_missing(void) {
  bytes plain = sample(1000), packed = compressed(NULL, &plain), empty = {0}, out = {0};
  packed.size -= 1;
  FAILS(pump(decompressing(), &packed, 5000, 5000, &out), ZPAQ_ERROR_TRUNCATED, "end of input");
  CHECK(same(&out, &plain)); /* output that precedes the error is counted */
  FAILS(pump(decompressing(), &plain, 100, 100, &out), ZPAQ_ERROR_NOT_ZPAQ, "ZPAQ");
  out.size = 0;
  OK(pump(decompressing(), &empty, 100, 100, &out)); /* a stream of no blocks lacks nothing */
  CHECK(out.size == 0);
  release(&plain);
  release(&packed);
  release(&out);
}

static void misuse_is_refused_and_harmless(void) {
  zpaq_stream *stream;
  unsigned char out[500];
  bytes packed = {0}, plain = {0};
  size_t produced;
  int state;
  OK(zpaq_stream_new_compress(NULL, &stream));
  FAILS(zpaq_stream_run(stream, 7, "x", 1, NULL, out, sizeof out, NULL, NULL),
        ZPAQ_ERROR_INVALID_ARGUMENT, "action 7");
  FAILS(zpaq_stream_run(stream, ZPAQ_CONTINUE, out + 9, 1, NULL, out, 10, NULL, NULL),
        ZPAQ_ERROR_INVALID_ARGUMENT, "overlap");
  OK(zpaq_stream_run(stream, ZPAQ_FINISH, "abc", 3, NULL, out, sizeof out, &produced, &state));
  CHECK(state == ZPAQ_DONE);
  append(&packed, out, produced);
  append(&plain, "abc", 3);
  CHECK(decodes_to(&packed, &plain));

  FAILS(zpaq_stream_run(stream, ZPAQ_FINISH, "x", 1, NULL, out, sizeof out, NULL, NULL),
        ZPAQ_ERROR_CALL_ORDER, "ZPAQ_FINISH");
  FAILS(zpaq_stream_run(stream, ZPAQ_CONTINUE, NULL, 0, NULL, out, sizeof out, NULL, NULL),
        ZPAQ_ERROR_CALL_ORDER, "ZPAQ_FINISH");
  OK(zpaq_stream_run(stream, ZPAQ_FINISH, NULL, 0, NULL, out, sizeof out, &produced, &state));
  CHECK(state == ZPAQ_DONE && produced == 0);
  zpaq_stream_free(stream);
  release(&packed);
  release(&plain);
}

int main(void) {
  any_pieces_give_the_same_bytes(0);
  any_pieces_give_the_same_bytes(1);
  any_pieces_give_the_same_bytes(70000);
  finishing_reports_what_is_missing();
  misuse_is_refused_and_harmless();
  return 0;
}
