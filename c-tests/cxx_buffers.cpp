// compress() and decompress() skip the callbacks between two large StringBuffers, and nobody can tell but by the time.
#include "support/streams.hpp"

#include <stdexcept>

using namespace libzpaq;

void libzpaq::error(const char* message) { throw std::runtime_error(message); }

// Enough to skip the callbacks, and two blocks at size 2.
const size_t length = (4 << 20) + 5000;

static void append(StringBuffer& buffer, const std::string& bytes) { buffer.write(bytes.data(), int(bytes.size())); }

static std::string contents(const StringBuffer& buffer) {
  return buffer.size() ? std::string(buffer.c_str(), buffer.size()) : std::string();
}

static std::string through_callbacks(const std::string& data, const char* method) {
  Source in(data);
  Sink out;
  compress(&in, &out, method, "name", "comment");
  return out.bytes;
}

static std::string failure(StringBuffer& in, StringBuffer& out, const char* method) {
  try {
    compress(&in, &out, method, "name", "comment");
  } catch (const std::runtime_error& problem) {
    return problem.what();
  }
  return "";
}

// From the read position, to the end of what is there.
static void same_bytes(const std::string& data, const char* method) {
  StringBuffer in, out;
  append(in, "skipped" + data);
  in.read(nullptr, 7);
  append(out, "kept");
  out.get();
  compress(&in, &out, method, "name", "comment");
  CHECK(contents(out) == "kept" + through_callbacks(data, method));
  CHECK(out.get() == 'e');
  CHECK(in.remaining() == 0 && contents(in) == "skipped" + data);
}

struct Counting : StringBuffer {
  size_t bytes_read = 0, bytes_written = 0;

  int read(char* buffer, int size) override {
    const int count = StringBuffer::read(buffer, size);
    bytes_read += size_t(count);
    return count;
  }

  void write(const char* buffer, int size) override {
    bytes_written += size_t(size);
    StringBuffer::write(buffer, size);
  }
};

static void subclasses_are_called(const std::string& data) {
  Counting counting_in, counting_out;
  StringBuffer in, out;
  append(counting_in, data);
  append(in, data);
  compress(&counting_in, &out, "0");
  compress(&in, &counting_out, "0");
  CHECK(counting_in.bytes_read == data.size());
  CHECK(counting_out.bytes_written == out.size() && contents(counting_out) == contents(out));
}

static void only_the_real_size_meets_the_limit(const std::string& data) {
  const std::string expected = through_callbacks(data, "0");
  for (size_t limit : {expected.size(), expected.size() - 1}) {
    StringBuffer in, out;
    append(in, data);
    out.setLimit(limit);
    const bool fits = limit == expected.size();
    CHECK(failure(in, out, "0") == (fits ? "" : "StringBuffer overflow"));
    CHECK(fits ? contents(out) == expected : out.size() <= limit);
  }
}

static void the_short_cut_is_taken_and_a_failure_there_changes_nothing(const std::string& data) {
  StringBuffer in, out;
  append(in, data);
  zpaq_options* options = nullptr;
  zpaq_status status = libzpaq_detail::newOptions("1", nullptr, nullptr, true, &options);
  CHECK(zpaq_options_set_memory_limit(options, 1000) == ZPAQ_OK);
  CHECK(libzpaq_detail::compressInMemory(options, &in, &out, &status) && status == ZPAQ_ERROR_LIMIT);
  CHECK(out.size() == 0 && in.remaining() == data.size());
  CHECK(zpaq_options_set_memory_limit(options, ZPAQ_NO_LIMIT) == ZPAQ_OK);
  CHECK(libzpaq_detail::compressInMemory(options, &in, &out, &status) && status == ZPAQ_OK);
  zpaq_options_free(options);
  CHECK(decoded(contents(out)) == data);
}

// What decompress() leaves in a buffer with this limit, and then its error.
template <typename Buffer>
static std::string decompressed(const std::string& stream, size_t limit = size_t(-1)) {
  Buffer in, out;
  append(in, "skipped" + stream);
  in.read(nullptr, 7);
  append(out, "kept");
  out.setLimit(limit);
  try {
    decompress(&in, &out);
  } catch (const std::runtime_error& problem) {
    return contents(out) + problem.what();
  }
  CHECK(in.remaining() == 0);
  return contents(out);
}

static void decompressing_is_the_same_whatever_the_stream_claims(const std::string& data) {
  const std::string honest = through_callbacks(data, "12");
  const size_t comment = honest.find("4190208 comment");
  CHECK(comment != std::string::npos && decompressed<StringBuffer>(honest) == "kept" + data);
  for (const char* claim : {"4190207", "9190208", "unknown"})
    CHECK(decompressed<StringBuffer>(std::string(honest).replace(comment, 7, claim)) == "kept" + data);

  const std::string cut = honest.substr(0, honest.size() - 100), partial = decompressed<StringBuffer>(cut);
  CHECK(partial.size() > 4190208 && partial == decompressed<Counting>(cut));
  CHECK(decompressed<StringBuffer>(honest, 4 + data.size()) == "kept" + data);
  CHECK(decompressed<StringBuffer>(honest, 3 + data.size()) == decompressed<Counting>(honest, 3 + data.size()));

  StringBuffer in, out;
  Counting counting_out;
  append(in, honest);
  CHECK(!libzpaq_detail::decompressInMemory(nullptr, &in, &counting_out));
  CHECK(libzpaq_detail::decompressInMemory(nullptr, &in, &out) && contents(out) == data);
}

int main() {
  std::string data = sample(length);
  // Calls, which E8E9 rewrites in a copy and never in the caller's buffer.
  for (size_t at = 0; at + 5 < length; at += 1000) data.replace(at, 5, std::string("\xe8\x10\x20\0\0", 5));
  for (const char* method : {"0", "12", "x2.5.4.0.1.20"}) same_bytes(data, method);
  subclasses_are_called(data);
  only_the_real_size_meets_the_limit(data);
  the_short_cut_is_taken_and_a_failure_there_changes_nothing(data);
  decompressing_is_the_same_whatever_the_stream_claims(data);
}
