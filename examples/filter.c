/* filter [-d]: compresses, or decompresses, standard input to standard output in steps. */
#include <stdio.h>
#include <string.h>
#include <zpaq.h>

/* Returns NULL, or what went wrong. */
static const char *pump(zpaq_stream *stream, FILE *from, FILE *to) {
  char input[4096], output[4096];
  size_t start = 0, end = 0, consumed, produced;
  int state = ZPAQ_NEED_INPUT;
  while (state != ZPAQ_DONE) {
    if (state == ZPAQ_NEED_INPUT) {
      start = 0;
      end = fread(input, 1, sizeof input, from);
      if (ferror(from)) return "cannot read";
    }
    int action = feof(from) ? ZPAQ_FINISH : ZPAQ_CONTINUE;
    if (zpaq_stream_run(stream, action, input + start, end - start, &consumed, output,
                        sizeof output, &produced, &state) != ZPAQ_OK)
      return zpaq_last_error();
    start += consumed;
    if (fwrite(output, 1, produced, to) != produced) return "cannot write";
  }
  return fflush(to) == 0 ? NULL : "cannot write";
}

int main(int argc, char **argv) {
  if (argc > 2 || (argc == 2 && strcmp(argv[1], "-d") != 0)) {
    fprintf(stderr, "usage: filter [-d] < IN > OUT\n");
    return 2;
  }
  zpaq_stream *stream;
  zpaq_status status = argc == 2 ? zpaq_stream_new_decompress(NULL, &stream)
                                 : zpaq_stream_new_compress(NULL, &stream);
  const char *failure = status == ZPAQ_OK ? pump(stream, stdin, stdout) : zpaq_last_error();
  if (failure) fprintf(stderr, "filter: %s\n", failure);
  zpaq_stream_free(stream);
  return failure != NULL;
}
