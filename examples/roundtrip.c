/* roundtrip FILE: compresses FILE at classic level 2, decompresses it, compares the result, and
 * prints sizes and speeds. The compressed data goes to a temporary file. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <zpaq.h>

static ptrdiff_t read_file(void *file, void *buffer, size_t size) {
  size_t count = fread(buffer, 1, size, file);
  return ferror(file) ? -1 : (ptrdiff_t)count;
}

static ptrdiff_t write_file(void *file, const void *buffer, size_t size) {
  return (ptrdiff_t)fwrite(buffer, 1, size, file);
}

/* A writer that fails unless it is given the next bytes of the file. */
static int compare_with_file(void *file, int byte) { return getc(file) == byte ? 0 : -1; }

static void require(int holds, const char *step, const char *why) {
  if (holds) return;
  fprintf(stderr, "roundtrip: %s: %s\n", step, why);
  exit(1);
}

static void print_speed(const char *step, long size, clock_t start) {
  double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
  printf("%-11s %.3f s, %.2f MB/s\n", step, seconds, seconds > 0 ? size / seconds / 1e6 : 0);
}

int main(int argc, char **argv) {
  require(argc == 2, "usage", "roundtrip FILE");
  FILE *original = fopen(argv[1], "rb"), *packed = tmpfile();
  require(original && fseek(original, 0, SEEK_SET) == 0, argv[1], "not a readable, seekable file");
  require(packed != NULL, "temporary file", "cannot be created");

  zpaq_options *options;
  zpaq_status status = zpaq_options_new(&options);
  if (status == ZPAQ_OK) status = zpaq_options_set_level(options, 2);
  require(status == ZPAQ_OK, "options", zpaq_last_error());

  clock_t start = clock();
  zpaq_reader reader = {.context = original, .read = read_file};
  zpaq_writer writer = {.context = packed, .write = write_file};
  status = zpaq_compress(options, &reader, &writer);
  require(status == ZPAQ_OK, "compressing", zpaq_last_error());
  require(fflush(packed) == 0, "temporary file", "cannot be written");
  long size = ftell(original), packed_size = ftell(packed);
  printf("%s: %ld -> %ld bytes", argv[1], size, packed_size);
  if (size > 0) printf(" (%.1f%%)", 100.0 * packed_size / size);
  printf(" at level 2\n");
  print_speed("compress:", size, start);

  rewind(original);
  rewind(packed);
  start = clock();
  reader.context = packed;
  writer = (zpaq_writer){.context = original, .put = compare_with_file};
  status = zpaq_decompress(options, &reader, &writer);
  require(status == ZPAQ_OK, "decompressing and comparing", zpaq_last_error());
  require(getc(original) == EOF, "comparing", "the result is shorter than the file");
  print_speed("decompress:", size, start);
  printf("The result is identical to the file.\n");

  zpaq_options_free(options);
  fclose(original);
  fclose(packed);
  return 0;
}
