#include "../support/streams.hpp"

std::string compressed(const std::string& data, int level) {
  Source in(data);
  Sink out;
  libzpaq::compress(&in, &out, level);
  return out.bytes;
}
