// compress(), compressBlock() and makeConfig() frame their blocks as libzpaq 7.15 does. The coded bytes may differ.
#include <string>

// Bindings declare it themselves, before the include or after it.
namespace libzpaq {
std::string makeConfig(const char* method, int args[]);
}

#include "support/transcript.hpp"

namespace libzpaq {
std::string makeConfig(const char* method, int args[]);
}

using namespace libzpaq;

const size_t smallest_block = (1 << 20) - 4096;

static void list(const std::string& stream) {
  Source in(stream);
  Decompresser d;
  d.setInput(&in);
  while (d.findBlock()) {
    for (Sink name; d.findFilename(&name); name.bytes.clear()) {
      Sink comment;
      char stored[21] = {};
      d.readComment(&comment);
      d.readSegmentEnd(stored);
      show(name.bytes.c_str(), comment.bytes);
      show_hex("stored", stored, 21);
    }
  }
}

static void every_kind_of_method_round_trips() {
  const std::string data = sample(3000);
  for (const char* method : {"0", "1", "2", "3", "4", "50", "30,200,1", "10,100,2", "x0.7ci1", "x0.2.4.0.3.18c0.0.511"}) {
    Source in(data);
    Sink out;
    compress(&in, &out, method);
    list(out.bytes);
    CHECK(decoded(out.bytes) == data);
  }
}

// The blocks differ: 7.15 ends one at each short read.
static void a_short_read_is_not_the_end() {
  Source in(sample(300), 70);
  Sink out;
  compress(&in, &out, "10");
  show_bytes("decoded", decoded(out.bytes));
}

static void only_the_first_block_is_named() {
  const std::string data = sample(smallest_block + 1);
  for (const bool store_sha1 : {true, false}) {
    Source in(data);
    Sink out;
    compress(&in, &out, "00", "name", "comment", store_sha1);
    list(out.bytes);
    CHECK(decoded(out.bytes) == data);
  }
}

static void one_block_whatever_the_size() {
  Source nothing("");
  Sink none;
  compress(&nothing, &none, "1");
  SHOW(none.bytes.size());

  StringBuffer in;
  for (const size_t size : {size_t(0), size_t(1), smallest_block + 1}) {
    const std::string data = sample(size);
    Sink out;
    in.resize(0);
    in.write(data.data(), int(size));
    compressBlock(&in, &out, "00", "name", "comment");
    list(out.bytes);
    CHECK(decoded(out.bytes) == data);
  }
}

// The archiver overwrites such a block in place, even one that the other library wrote.
static void stored_blocks_are_the_same_bytes() {
  StringBuffer in;
  Sink out;
  in.write("12345678", 8);
  compressBlock(&in, &out, "0", "jDC20200101000000c0000000001", "jDC\1");
  show_hex("block", out.bytes.data(), out.bytes.size());
}

static void configs_assemble() {
  for (const char* method : {"x2.0ci1.1m", "x0.0w2a24t", "x4.1.5.0.3.22", "x1.7ci1"}) {
    int args[9] = {-1, -1, -1, -1, -1, -1, -1, -1, -1};
    const std::string config = makeConfig(method, args);
    for (const int arg : args) SHOW(arg);
    Sink out, pcomp;
    Compressor c;
    c.setOutput(&out);
    c.startBlock(config.c_str(), args);
    SHOW(c.pcomp(&pcomp));
    if (args[1] != 0) continue;
    write_segment(c, sample(500));
    c.endBlock();
    CHECK(decoded(out.bytes) == sample(500));
  }
}

struct Thrower : Reader, Writer {
  int get() override { throw LibraryError{"from get"}; }
  void put(int) override { throw LibraryError{"from put"}; }
};

static void failures() {
  Thrower thrower;
  Source in(sample(100)), again(sample(100));
  StringBuffer block, small;
  block.write("data", 4);
  small.setLimit(20);
  SHOW_OUTCOME(compress(&thrower, &small, "10"));
  SHOW_OUTCOME(compress(&in, &thrower, "10"));
  SHOW_OUTCOME(compress(&again, &small, "10"));
  SHOW_OUTCOME(compressBlock(&block, &thrower, "10"));
}

int main() {
  every_kind_of_method_round_trips();
  a_short_read_is_not_the_end();
  only_the_first_block_is_named();
  one_block_whatever_the_size();
  stored_blocks_are_the_same_bytes();
  configs_assemble();
  failures();
}
