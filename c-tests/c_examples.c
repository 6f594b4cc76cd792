/* Runs the programs in examples/, each included under another name. */
#define _POSIX_C_SOURCE 200809L
#include <unistd.h>

#include "support.h"

#define main archive_main
#include "../examples/archive.c"
#undef main
#define main hello_main
#include "../examples/hello.c"
#undef main
#define main filter_main
#include "../examples/filter.c"
#undef main
#define main own_model_main
#include "../examples/own_model.c"
#undef main
#define main roundtrip_main
#include "../examples/roundtrip.c"
#undef main

static void write_all(const char *path, const bytes *data) {
  FILE *file = fopen(path, "wb");
  CHECK(file && fwrite(data->data, 1, data->size, file) == data->size && fclose(file) == 0);
}

/* Runs a program with `input` in the file "in", which is also its standard input. */
static bytes output_of(int (*program)(int, char **), char *argument, const bytes *input) {
  char *argv[] = {"example", argument, NULL};
  bytes output = {0};
  write_all("in", input);
  CHECK(freopen("in", "rb", stdin) && freopen("out", "w+b", stdout));
  CHECK(program(argument ? 2 : 1, argv) == 0);
  rewind(stdout);
  for (int byte; (byte = getc(stdout)) != EOF;) put_byte(&output, byte);
  return output;
}

static int hello(int argc, char **argv) {
  (void)argc, (void)argv;
  return hello_main();
}

static int archive(int argc, char **argv) {
  (void)argc;
  return archive_main(3, (char *[]){argv[0], argv[1], "in", NULL});
}

int main(void) {
  char folder[] = "examples-XXXXXX";
  CHECK(mkdtemp(folder) && chdir(folder) == 0);
  bytes plain = sample(40000);

  bytes greeting = output_of(hello, NULL, &plain);
  CHECK(holds_text(&greeting, "Hello, hello, hello!\n"));

  bytes packed = output_of(filter_main, NULL, &plain);
  bytes unpacked = output_of(filter_main, "-d", &packed);
  CHECK(packed.size < plain.size / 3 && same(&unpacked, &plain));

  bytes modelled = output_of(own_model_main, "in", &plain);
  bytes restored = output_of(filter_main, "-d", &modelled);
  CHECK(modelled.size < plain.size && same(&restored, &plain));
  release(&modelled);
  release(&restored);

  bytes report = output_of(roundtrip_main, "in", &plain);
  zpaq_options *level_2;
  OK(zpaq_options_new(&level_2));
  OK(zpaq_options_set_level(level_2, 2));
  release(&packed);
  packed = compressed(level_2, &plain);
  zpaq_options_free(level_2);
  char sizes[60];
  snprintf(sizes, sizeof sizes, "in: 40000 -> %zu bytes", packed.size);
  put_byte(&report, 0);
  CHECK(strstr((char *)report.data, sizes) && strstr((char *)report.data, "identical"));

  bytes listing = output_of(archive, "backup.zpaq", &plain);
  CHECK(holds_text(&listing, "version 1\n       40000 in\n") && remove("backup.zpaq") == 0);

  CHECK(remove("in") == 0 && remove("out") == 0 && chdir("..") == 0 && rmdir(folder) == 0);
  release(&plain);
  release(&greeting);
  release(&packed);
  release(&unpacked);
  release(&report);
  release(&listing);
  return 0;
}
