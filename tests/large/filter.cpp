// For scripts/test-large: "filter METHOD" compresses standard input, and "filter" decompresses it.
#include <cstdio>
#include <cstdlib>

#include "libzpaq.h"

void libzpaq::error(const char* message) {
  std::fprintf(stderr, "error: %s\n", message);
  std::exit(1);
}

struct Standard : libzpaq::Reader, libzpaq::Writer {
  int get() override { return std::getchar(); }
  int read(char* buffer, int size) override { return int(std::fread(buffer, 1, size, stdin)); }
  void put(int byte) override { std::putchar(byte); }
  void write(const char* buffer, int size) override { std::fwrite(buffer, 1, size, stdout); }
};

int main(int argc, char** argv) {
  Standard streams;
  if (argc > 1) libzpaq::compress(&streams, &streams, argv[1]);
  else libzpaq::decompress(&streams, &streams);
  return std::fflush(stdout) || std::ferror(stdout) || std::ferror(stdin);
}
