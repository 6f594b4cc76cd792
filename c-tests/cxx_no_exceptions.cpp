// A program in the style of zpipe: two translation units, error() defined before the include, and built
// with -fno-exceptions and -fno-rtti.
namespace libzpaq {
static int error_count;
void error(const char*) { ++error_count; }
}  // namespace libzpaq

#include "support/streams.hpp"

#ifndef assert
#error "libzpaq.h includes assert.h"
#endif
#if NDEBUG != 1
#error "libzpaq.h defines NDEBUG as 1"
#endif

std::string compressed(const std::string& data, int level);

static std::string untagged_block(const std::string& data, int level) {
  Source in(data);
  Sink out;
  libzpaq::Compressor compressor;
  compressor.setInput(&in);
  compressor.setOutput(&out);
  compressor.startBlock(level);
  compressor.startSegment();
  compressor.compress();
  compressor.endSegment();
  compressor.endBlock();
  return out.bytes;
}

int main() {
  for (int level = 1; level <= 3; ++level) {
    for (const std::string& data : {std::string(), sample(300)}) {
      const std::string stream = compressed(data, level);
      CHECK(stream == untagged_block(data, level));
      CHECK(decoded(stream) == data);
    }
  }
  CHECK(libzpaq::error_count == 0);
  CHECK(compressed("data", 4).empty());
  CHECK(libzpaq::error_count == 1);
}
