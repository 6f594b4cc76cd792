/* Checks, generated data and in-memory callbacks for the C tests. */
#ifndef ZPAQ_TEST_SUPPORT_H
#define ZPAQ_TEST_SUPPORT_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "zpaq.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CHECK(condition) check((condition) != 0, #condition, __FILE__, __LINE__)
#define OK(call) expect(call, ZPAQ_OK, "", #call, __FILE__, __LINE__)
/* The call must return `status`, with a message that contains `words`. */
#define FAILS(call, status, words) expect(call, status, words, #call, __FILE__, __LINE__)

static inline void check(int holds, const char *text, const char *file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: failed: %s\n", file, line, text);
  exit(1);
}

static inline void expect(zpaq_status got, zpaq_status wanted, const char *words, const char *text,
                          const char *file, int line) {
  const char *message = zpaq_last_error();
  if (got == wanted && (got == ZPAQ_OK || (*message && strstr(message, words)))) return;
  fprintf(stderr, "%s:%d: %s\n  gave %d \"%s\"\n  wanted %d \"%s\"\n", file, line, text, got,
          got == ZPAQ_OK ? "" : message, wanted, words);
  exit(1);
}

/* A growing buffer that is read from its front. Start it as {0}. */
typedef struct {
  unsigned char *data;
  size_t size, capacity;
  size_t position; /* of the next byte to read */
  size_t piece;    /* the most that one read or write moves, or 0 for no limit */
} bytes;

static inline void append(bytes *to, const void *data, size_t size) {
  if (to->size + size >= to->capacity) {
    to->capacity = 2 * (to->size + size) + 1;
    to->data = realloc(to->data, to->capacity);
    CHECK(to->data);
  }
  if (size) memcpy(to->data + to->size, data, size);
  to->size += size;
}

static inline void release(bytes *buffer) {
  free(buffer->data);
  memset(buffer, 0, sizeof *buffer);
}

static inline int holds(const bytes *buffer, const void *data, size_t size) {
  return buffer->size == size && (size == 0 || memcmp(buffer->data, data, size) == 0);
}

static inline int holds_text(const bytes *buffer, const char *text) {
  return holds(buffer, text, strlen(text));
}

static inline int same(const bytes *a, const bytes *b) { return holds(a, b->data, b->size); }

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static inline int get_byte(void *context) {
  bytes *from = context;
  return from->position < from->size ? from->data[from->position++] : -1;
}

static inline ptrdiff_t read_bytes(void *context, void *buffer, size_t size) {
  bytes *from = context;
  CHECK(size > 0);
  size = smaller(from->piece ? smaller(size, from->piece) : size, from->size - from->position);
  if (size) memcpy(buffer, from->data + from->position, size);
  from->position += size;
  return (ptrdiff_t)size;
}

static inline int put_byte(void *context, int value) {
  unsigned char byte = (unsigned char)value;
  CHECK(byte == value);
  append(context, &byte, 1);
  return 0;
}

static inline ptrdiff_t write_bytes(void *context, const void *buffer, size_t size) {
  bytes *to = context;
  CHECK(size > 0);
  if (to->piece) size = smaller(size, to->piece);
  append(to, buffer, size);
  return (ptrdiff_t)size;
}

static inline bytes *rewound(bytes *buffer) {
  buffer->position = 0;
  return buffer;
}

#define READER(buffer) (&(zpaq_reader){rewound(buffer), NULL, read_bytes})
#define WRITER(buffer) (&(zpaq_writer){buffer, NULL, write_bytes})

/* Words with every byte value sprinkled among them. */
static inline bytes sample(size_t size) {
  static const char *const words[] = {"block ", "segment ", "mixer ", "context ", "the ", "of\n"};
  bytes text = {0};
  uint32_t seed = 1;
  while (text.size < size) {
    seed = seed * 1664525 + 1013904223;
    const char *word = words[(seed >> 16) % COUNT(words)];
    append(&text, word, strlen(word));
    if (seed >> 29 == 0) put_byte(&text, seed >> 12 & 255);
  }
  text.size = size;
  return text;
}

/* Options with a model that is quick to set up. */
static inline zpaq_options *fast_options(void) {
  zpaq_options *options;
  OK(zpaq_options_new(&options));
  OK(zpaq_options_set_level(options, 1));
  return options;
}

static inline bytes compressed(const zpaq_options *options, bytes *plain) {
  bytes packed = {0};
  OK(zpaq_compress(options, READER(plain), WRITER(&packed)));
  return packed;
}

static inline int decodes_to(bytes *packed, const bytes *plain) {
  bytes unpacked = {0};
  OK(zpaq_decompress(NULL, READER(packed), WRITER(&unpacked)));
  int equal = same(&unpacked, plain);
  release(&unpacked);
  return equal;
}

static inline void hash(const void *data, size_t size, uint8_t *digest) {
  zpaq_sha1 sha1;
  OK(zpaq_sha1_init(&sha1));
  OK(zpaq_sha1_update(&sha1, data, size));
  OK(zpaq_sha1_final(&sha1, digest));
}

/* An order-0 model whose table has $1 + 8 bits. */
#define ORDER0_CONFIG "comp 0 0 0 0 1 0 cm $1+8 255 hcomp halt end"
/* Its post-processor adds 1 to each byte. */
#define PLUS_ONE_CONFIG \
  "comp 0 0 0 0 1 0 cm 9 255 hcomp halt pcomp minus one; a> 255 ifnot a++ out endif halt end"
#define TEXT(literal) literal, sizeof literal - 1

/* For long inputs, where a classic model would spend its time touching megabytes of tables. */
static inline zpaq_options *order0_options(void) {
  zpaq_options *options = fast_options();
  OK(zpaq_options_set_config(options, TEXT(ORDER0_CONFIG), NULL, 0));
  return options;
}

#endif
