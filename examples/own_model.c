/* own_model FILE: compresses a file to standard output with a transform and a model of its own.
 * They suit slowly changing measurements of one byte each. */
#include <stdio.h>
#include <string.h>
#include <zpaq.h>

static const char config[] =
    "comp 0 0 0 0 1\n"
    "  0 cm 17 255\n"
    "hcomp\n"
    "  a<<= 9 *d=a halt           (foretell each step by the one before)\n"
    "pcomp steps ;\n"
    "  a> 255 if b=0 halt endif   (the segment has ended)\n"
    "  a+=b b=a out halt          (add the steps up again)\n"
    "end\n";

typedef struct {
  FILE *file;
  int previous;
  zpaq_sha1 sha1; /* of the data before the transform */
} steps;

/* The transform: each byte less the one before. */
static int get_step(void *context) {
  steps *from = context;
  int byte = getc(from->file);
  if (byte == EOF) return ferror(from->file) ? -2 : -1;
  uint8_t value = (uint8_t)byte, step = (uint8_t)(byte - from->previous);
  from->previous = byte;
  return zpaq_sha1_update(&from->sha1, &value, 1) == ZPAQ_OK ? step : -2;
}

static int put_out(void *context, int byte) { return putc(byte, (FILE *)context); }

/* Returns NULL, or what went wrong. */
static const char *pack(zpaq_compressor *compressor, FILE *file) {
  steps from = {.file = file};
  zpaq_reader reader = {&from, get_step, NULL};
  zpaq_writer writer = {stdout, put_out, NULL};
  uint8_t original[ZPAQ_SHA1_SIZE], restored[ZPAQ_SHA1_SIZE];
  if (zpaq_sha1_init(&from.sha1) || zpaq_compressor_set_input(compressor, &reader) ||
      zpaq_compressor_set_output(compressor, &writer) ||
      zpaq_compressor_set_verify(compressor, 1) || zpaq_compressor_write_tag(compressor) ||
      zpaq_compressor_start_block_config(compressor, config, strlen(config), NULL, 0, NULL) ||
      zpaq_compressor_start_segment(compressor, NULL, NULL) ||
      zpaq_compressor_compress(compressor, -1, NULL) ||
      zpaq_compressor_end_segment_checksum(compressor, 1, NULL, restored, NULL) ||
      zpaq_sha1_final(&from.sha1, original))
    return zpaq_last_error();
  if (memcmp(original, restored, sizeof original) != 0) return "PCOMP does not undo the transform";
  if (zpaq_compressor_end_block(compressor)) return zpaq_last_error();
  return fflush(stdout) == 0 ? NULL : "cannot write";
}

int main(int argc, char **argv) {
  FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
  if (!file) {
    fprintf(stderr, "usage: own_model FILE > OUT, with a file that can be read\n");
    return 2;
  }
  zpaq_compressor *compressor;
  const char *failure =
      zpaq_compressor_new(NULL, &compressor) ? zpaq_last_error() : pack(compressor, file);
  if (failure) fprintf(stderr, "own_model: %s\n", failure);
  zpaq_compressor_free(compressor);
  fclose(file);
  return failure != NULL;
}
