// Limits through libzpaq.h: the defaults for unchanged programs, and options for the two classes.

#include <cstdio>
#include <stdexcept>

#include "libzpaq.h"

void libzpaq::error(const char* message) { throw std::runtime_error(message); }

namespace {

template <typename Call>
void expectError(const char* words, Call call) {
  std::string message = "no error";
  try {
    call();
  } catch (const std::runtime_error& error) {
    message = error.what();
  }
  if (message.find(words) != std::string::npos) return;
  std::fprintf(stderr, "wanted \"%s\", got \"%s\"\n", words, message.c_str());
  std::exit(1);
}

void writeBlock(const zpaq_options* options, const char* config, libzpaq::Writer* out) {
  libzpaq::Compressor compressor(options);
  compressor.setOutput(out);
  compressor.startBlock(config, nullptr);
  compressor.startSegment();
  compressor.endSegment();
  compressor.endBlock();
}

}  // namespace

int main() {
  const char* const spin = "comp 0 0 0 0 0 hcomp pcomp spin; do b++ c++ d++ b++ c++ d++ forever end";
  zpaq_options* options = nullptr;
  zpaq_options_new(&options);
  zpaq_options_set_work_limit(options, 100000);
  zpaq_options_set_memory_limit(options, 1 << 20);

  expectError("work limit of 100000", [&] { writeBlock(options, "comp 0 0 0 0 1 0 cm 9 9 hcomp do forever end", nullptr); });
  expectError("Out of memory", [&] { writeBlock(options, "comp 0 0 0 0 1 0 cm 20 9 hcomp halt end", nullptr); });
  expectError("work limit of 100000", [&] {
    libzpaq::StringBuffer packed;
    writeBlock(nullptr, spin, &packed);
    libzpaq::Decompresser decompresser(options);
    decompresser.setInput(&packed);
    decompresser.findBlock();
    decompresser.findFilename();
    decompresser.readComment();
    decompresser.decompress();
  });
  zpaq_options_free(options);

  // The interpreter takes seconds to use up the default. `scripts/bench limits` times that.
  if (std::getenv("ZPAQ_JIT")) return 0;
  expectError("work limit of 1500000000", [&] {
    libzpaq::StringBuffer packed;
    writeBlock(nullptr, spin, &packed);
    libzpaq::decompress(&packed, nullptr);
  });
}
