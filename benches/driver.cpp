// Times one libzpaq call, memory to memory. It uses only the documented
// libzpaq.h API, so the same source builds against the reference and against us.
//
//   driver c MODEL IN OUT    compress
//   driver d -     IN OUT    decompress
//
// MODEL is L1, L2 or L3 (Compressor::startBlock levels), @FILE (a ZPAQL config),
// or a method string for compress().
// With DRIVER_CALLBACKS set, the output is a subclass, so that every byte passes through write().
// Prints "seconds peak_resident_bytes".
#include "libzpaq.h"

#include <chrono>
#include <cstdio>
#include <cstdlib>

void libzpaq::error(const char* message) {
  std::fprintf(stderr, "error: %s\n", message);
  std::exit(1);
}

// Reads in pieces: a second copy of the input would hide the library's own peak memory.
static void load(const char* path, libzpaq::StringBuffer& bytes) {
  std::FILE* file = std::fopen(path, "rb");
  if (!file) libzpaq::error("cannot open input");
  char piece[1 << 16];
  while (const size_t count = std::fread(piece, 1, sizeof piece, file)) bytes.write(piece, int(count));
  if (std::ferror(file)) libzpaq::error("cannot read input");
  std::fclose(file);
}

static void save(const char* path, const libzpaq::StringBuffer& bytes) {
  std::FILE* file = std::fopen(path, "wb");
  if (!file || std::fwrite(bytes.c_str(), 1, bytes.size(), file) != bytes.size() || std::fclose(file))
    libzpaq::error("cannot write output");
}

// VmHWM starts afresh at exec, whereas getrusage() would report the peak of the parent that forked us.
static long long peak_resident_bytes() {
  std::FILE* status = std::fopen("/proc/self/status", "r");
  if (!status) libzpaq::error("cannot open /proc/self/status");
  char line[256];
  long long kibibytes = 0;
  while (!kibibytes && std::fgets(line, sizeof line, status)) std::sscanf(line, "VmHWM: %lld", &kibibytes);
  std::fclose(status);
  if (!kibibytes) libzpaq::error("no VmHWM in /proc/self/status");
  return kibibytes * 1024;
}

static void compress_one_block(libzpaq::Reader* in, libzpaq::Writer* out, const char* model) {
  libzpaq::Compressor compressor;
  compressor.setInput(in);
  compressor.setOutput(out);
  compressor.writeTag();
  if (model[0] == 'L') {
    compressor.startBlock(std::atoi(model + 1));
  } else {
    libzpaq::StringBuffer config;
    load(model + 1, config);
    config.put(0);
    compressor.startBlock(config.c_str(), 0);
  }
  compressor.startSegment();
  compressor.compress();
  compressor.endSegment();
  compressor.endBlock();
}

struct Subclass : libzpaq::StringBuffer {
  Subclass(size_t size) : StringBuffer(size) {}
};

int main(int argc, char** argv) {
  if (argc != 5) libzpaq::error("usage: driver c|d MODEL IN OUT");
  const char* model = argv[2];
  libzpaq::StringBuffer in, plain(1 << 20);
  Subclass subclass(1 << 20);
  libzpaq::StringBuffer& out = std::getenv("DRIVER_CALLBACKS") ? subclass : plain;
  load(argv[3], in);

  const auto start = std::chrono::steady_clock::now();
  if (argv[1][0] == 'd') libzpaq::decompress(&in, &out);
  else if (model[0] == 'L' || model[0] == '@') compress_one_block(&in, &out, model);
  else libzpaq::compress(&in, &out, model);
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;

  std::printf("%.9f %lld\n", took.count(), peak_resident_bytes());
  save(argv[4], out);
}
