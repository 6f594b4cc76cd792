// Round-trips text through the C++ interface, and sees an error thrown for a truncated stream.
#include <libzpaq.h>

#include <cstdio>
#include <stdexcept>

void libzpaq::error(const char* message) { throw std::runtime_error(message); }

static std::string unpack(const char* bytes, size_t size) {
  libzpaq::StringBuffer packed, unpacked;
  packed.write(bytes, int(size));
  libzpaq::decompress(&packed, &unpacked);
  return std::string(unpacked.c_str(), unpacked.size());
}

int main() {
  std::string text;
  for (int line = 0; line < 2000; ++line) text += "line " + std::to_string(line) + "\n";
  libzpaq::StringBuffer original, packed;
  original.write(text.data(), int(text.size()));
  libzpaq::compress(&original, &packed, "4");
  if (packed.size() > text.size() / 2 || unpack(packed.c_str(), packed.size()) != text) return 1;
  try {
    unpack(packed.c_str(), packed.size() / 2);
    return 2;
  } catch (const std::runtime_error&) {
    std::puts("round trip");
  }
}
