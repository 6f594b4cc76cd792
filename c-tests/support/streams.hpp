// Inputs, Readers and Writers for the C++ tests. It builds against libzpaq 7.15 as well.
#pragma once

#include "libzpaq.h"

#include <stdio.h>
#include <string>

// Not assert(), which libzpaq.h switches off.
#define CHECK(condition)                                                      \
  do {                                                                        \
    if (!(condition)) {                                                       \
      fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
      exit(1);                                                                \
    }                                                                         \
  } while (0)

const char stored_config[] = "comp 0 0 0 0 0 hcomp end";
const char small_config[] = "comp 0 0 0 0 1 0 icm 8 hcomp *d=a halt end";

inline uint32_t next_random(uint32_t& seed) {
  seed = seed * 1664525u + 1013904223u;
  return seed >> 16;
}

// Words, with a byte of any value between them now and then.
inline std::string sample(size_t size, uint32_t seed = 1) {
  const char* const words[] = {"block ", "segment ", "context ", "mixing ", "of ", "the ", "bit\n", "model "};
  std::string text;
  while (text.size() < size) {
    text += words[next_random(seed) % 8];
    if (next_random(seed) % 4 == 0) text += char(next_random(seed));
  }
  return text.substr(0, size);
}

// Gives at most `step` bytes a call.
struct Source : libzpaq::Reader {
  std::string bytes;
  size_t step, position = 0;

  explicit Source(const std::string& contents, size_t most = size_t(-1)) : bytes(contents), step(most) {}

  int get() override { abort(); }  // as in the zpaq program, where it is an error

  int read(char* buffer, int size) override {
    const size_t count = bytes.copy(buffer, std::min(size_t(size), step), position);
    position += count;
    return int(count);
  }
};

struct Sink : libzpaq::Writer {
  std::string bytes;

  void put(int byte) override { bytes += char(byte); }
  void write(const char* buffer, int size) override { bytes.append(buffer, size_t(size)); }
};

inline void write_segment(libzpaq::Compressor& compressor, const std::string& data, const char* name = 0,
                          const char* comment = 0) {
  Source in(data);
  libzpaq::SHA1 sha1;
  sha1.write(data.data(), int64_t(data.size()));
  compressor.setInput(&in);
  compressor.startSegment(name, comment);
  compressor.compress();
  compressor.endSegment(sha1.result());
}

// One untagged block of one segment, with its checksum.
inline std::string block_of(const std::string& data, const char* config = small_config) {
  Sink out;
  libzpaq::Compressor compressor;
  compressor.setOutput(&out);
  compressor.startBlock(config, 0);
  write_segment(compressor, data, "name", "comment");
  compressor.endBlock();
  return out.bytes;
}

inline std::string decoded(const std::string& stream, size_t step = size_t(-1)) {
  Source in(stream, step);
  Sink out;
  libzpaq::decompress(&in, &out);
  return out.bytes;
}

inline void open_first_segment(libzpaq::Decompresser& decompresser, libzpaq::Reader* in) {
  decompresser.setInput(in);
  CHECK(decompresser.findBlock());
  CHECK(decompresser.findFilename());
  decompresser.readComment();
}
