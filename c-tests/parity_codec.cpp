// Compressor, Decompresser and decompress() write the same bytes and give the same answers as in libzpaq 7.15.
#include "support/transcript.hpp"

using namespace libzpaq;

// Its post-processor outputs each byte twice, plus $2.
static const char doubling_config[] =
    "comp 1 0 0 0 2  0 cm $1+8 20  1 isse 9 0  hcomp *d=a halt "
    "pcomp halve --fast ; a> 255 ifnot a+= $2 out out endif halt end";

static void list(const std::string& stream, size_t step, bool skip) {
  Source in(stream, step);
  Decompresser d;
  d.setInput(&in);
  double memory = -1;
  while (d.findBlock(&memory)) {
    Sink hcomp, name;
    d.hcomp(&hcomp);
    show_bytes("hcomp", hcomp.bytes);
    show("memory", (long long)memory);
    for (; d.findFilename(&name); name.bytes.clear()) {
      Sink comment, pcomp, out;
      SHA1 sha1;
      char stored[21] = {};
      d.readComment(&comment);
      show(name.bytes.c_str(), comment.bytes);
      SHOW(in.position - d.buffered());
      if (!skip) {
        d.setOutput(&out);
        d.setSHA1(&sha1);
        SHOW(d.decompress(0));
        SHOW(d.pcomp(&pcomp));
        show_bytes("pcomp", pcomp.bytes);
        int calls = 1;
        while (d.decompress(1000)) ++calls;
        SHOW(calls);
        show_bytes("data", out.bytes);
        show_hex("computed", sha1.result(), 20);
      }
      d.readSegmentEnd(stored);
      show_hex("stored", stored, 21);
      SHOW(in.position - d.buffered());
    }
    memory = -1;
  }
  SHOW(memory == -1);
  SHOW(in.position - d.buffered());
}

static void blocks_and_segments() {
  Sink out;
  out.bytes = "other data";
  Compressor c;
  c.setOutput(&out);
  c.writeTag();
  for (int level = 0; level <= 3; ++level) {
    if (level) c.startBlock(level);
    else c.startBlock(stored_config, 0);
    write_segment(c, sample(level ? 3000 : 140000, level), "first", "a comment");
    write_segment(c, "");
    write_segment(c, sample(1500), 0, "continued");
    c.endBlock();
    show_bytes("stream", out.bytes);
  }
  out.bytes += "more data";
  list(out.bytes, size_t(-1), false);
  list(out.bytes, 1, true);
  list(out.bytes, 70, true);
}

static void stepwise_compression() {
  const std::string data = sample(2500);
  for (const size_t step : {1, 70, 2499}) {
    Source in(data, step), rest("the rest");
    Sink first, second;
    Compressor c;
    c.setOutput(&first);
    c.startBlock(small_config, 0);
    c.startSegment();
    c.setInput(&in);
    SHOW(c.compress(0));
    for (const int size : {1, 999, 1500, 1}) {
      SHOW(c.compress(size));
      SHOW(in.position);
      SHOW(first.bytes.size());
    }
    c.setInput(&rest);
    c.setOutput(&second);
    SHOW(c.compress());
    c.endSegment();
    c.endBlock();
    show_bytes("first", first.bytes);
    show_bytes("second", second.bytes);
    CHECK(decoded(first.bytes + second.bytes, step) == data + "the rest");
  }
}

static void post_processors_and_byte_code() {
  int args[] = {4, 1};
  Sink from_source, command, hcomp, pcomp;
  Compressor c;
  c.setOutput(&from_source);
  c.startBlock(doubling_config, args, &command);
  SHOW(command.bytes);
  c.hcomp(&hcomp);
  SHOW(c.pcomp(&pcomp));
  show_hex("hcomp", hcomp.bytes.data(), hcomp.bytes.size());
  show_hex("pcomp", pcomp.bytes.data(), pcomp.bytes.size());
  write_segment(c, "HAL");
  c.endBlock();
  SHOW(decoded(from_source.bytes));
  list(from_source.bytes, 3, false);

  for (const bool with_length : {true, false}) {
    Source in("HAL");
    Sink out, none;
    Compressor again;
    again.setInput(&in);
    again.setOutput(&out);
    again.startBlock(hcomp.bytes.data());
    SHOW(again.pcomp(&none));
    again.startSegment();
    if (with_length) again.postProcess(pcomp.bytes.data());
    else again.postProcess(pcomp.bytes.data() + 2, int(pcomp.bytes.size() - 2));
    again.compress();
    again.endSegment();
    again.endBlock();
    show_bytes("from byte code", out.bytes);
    CHECK(decoded(out.bytes) == "IIBBMM");
  }
}

static void verify_mode(const char* config, bool verify) {
  Sink out;
  Compressor c;
  c.setOutput(&out);
  c.setVerify(verify);
  c.startBlock(config, 0);
  for (int segment = 0; segment < 3; ++segment) {
    Source in(sample(100 + segment));
    int64_t size = -1;
    c.setInput(&in);
    c.startSegment();
    c.compress();
    if (segment == 0) {
      c.endSegment();
      SHOW(c.getSize());
      show_hex("getChecksum", c.getChecksum(), 20);
    } else {
      show_hex("endSegmentChecksum", c.endSegmentChecksum(&size, segment == 1), 20);
    }
    SHOW(size);
    SHOW(c.getSize());
  }
  c.endBlock();
  show_bytes("stream", out.bytes);
}

static void a_new_block_drops_an_unfinished_one() {
  for (int way = 0; way < 4; ++way) {
    Source in(sample(500));
    Sink dropped, header, out;
    Compressor c;
    c.setInput(&in);
    c.setOutput(&dropped);
    c.startBlock(small_config, 0);
    c.hcomp(&header);
    c.startSegment();
    c.compress(100);
    c.setOutput(&out);
    if (way == 0) c.writeTag();
    if (way == 1) c.startBlock(1);
    else if (way == 2) c.startBlock(header.bytes.data());
    else c.startBlock(small_config, 0);
    write_segment(c, "kept");
    c.endBlock();
    show_bytes("stream", out.bytes);
    SHOW(decoded(out.bytes));
  }
}

static void what_decompress_tolerates() {
  const std::string block = block_of("data");
  std::string wrong_checksum = block;
  wrong_checksum[block.size() - 2] ^= 1;
  SHOW(decoded(""));
  SHOW(decoded("no block here"));
  SHOW(decoded(block + block));
  SHOW(decoded("untagged after this " + block));
  SHOW(decoded(block + " and other data"));
  SHOW(decoded(wrong_checksum));
  list(wrong_checksum, 5, false);
  Source in(block);
  SHOW_OUTCOME(decompress(&in, 0));
}

static void read_ahead_outlives_a_change_of_input() {
  Source first(block_of("one") + block_of("two")), second(block_of("three"));
  Sink out;
  Decompresser d;
  d.setOutput(&out);
  open_first_segment(d, &first);
  d.setInput(&second);
  for (int block = 0; block < 3; ++block) {
    if (block) open_first_segment(d, &second);
    d.decompress();
    d.readSegmentEnd();
    SHOW(d.findFilename());
  }
  SHOW(out.bytes);
}

static void errors() {
  const std::string block = block_of(sample(2000));
  SHOW_OUTCOME(Compressor().startBlock(0));
  SHOW_OUTCOME(Compressor().startBlock(4));
  SHOW_OUTCOME(Compressor().startBlock("comp 0 0 0 0 0 hcomp nonsense end", 0));
  SHOW_OUTCOME(decoded(block.substr(0, 10)));
  SHOW_OUTCOME(decoded(block.substr(0, block.size() / 2)));
  SHOW_OUTCOME(decoded(block.substr(0, block.size() - 1)));

  Source in(block), two_segments(block.substr(0, block.size() - 1) + block.substr(block.find("\1name")));
  StringBuffer small;
  small.setLimit(1999);
  SHOW_OUTCOME(decompress(&in, &small));

  Decompresser d;
  open_first_segment(d, &two_segments);
  d.decompress(10);
  d.readSegmentEnd();
  SHOW(d.findFilename());
  d.readComment();
  SHOW_OUTCOME(d.decompress());
}

// Throws a number once `left` bytes have passed.
struct Thrower : Source, Writer {
  size_t left;

  Thrower(const std::string& contents, size_t allowed) : Source(contents, 1), left(allowed) {}

  void put(int) override {
    if (left-- == 0) throw 42;
  }

  int read(char* buffer, int size) override {
    put(0);
    return Source::read(buffer, size);
  }
};

#define SHOW_THROWN(...)        \
  try {                         \
    __VA_ARGS__;                \
    CHECK(!"an exception");     \
  } catch (int number) {        \
    show(#__VA_ARGS__, number); \
  }

static void callbacks_that_throw() {
  const std::string data = sample(2000), block = block_of(data);
  for (const size_t allowed : {0, 20, 200}) {
    Thrower bad_input(block, allowed), bad_output("", allowed), bad_data(data, allowed), bad_stream("", allowed);
    Source in(block);
    SHOW_THROWN(decompress(&bad_input, 0));
    SHOW_THROWN(decompress(&in, &bad_output));
    Sink out;
    Compressor reading;
    reading.setInput(&bad_data);
    reading.setOutput(&out);
    reading.startBlock(small_config, 0);
    reading.startSegment();
    SHOW_THROWN(reading.compress());
    SHOW_THROWN(Compressor c; c.setOutput(&bad_stream); c.startBlock(small_config, 0); write_segment(c, data));
  }
  Thrower bad_name("", 2), bad_command("", 2);
  Source in(block);
  SHOW_THROWN(Decompresser d; d.setInput(&in); d.findBlock(); d.findFilename(&bad_name));
  SHOW_THROWN(Compressor().startBlock(doubling_config, 0, &bad_command));
}

int main() {
  blocks_and_segments();
  stepwise_compression();
  post_processors_and_byte_code();
  for (const bool verify : {false, true}) {
    verify_mode(small_config, verify);
    verify_mode(doubling_config, verify);
  }
  a_new_block_drops_an_unfinished_one();
  what_decompress_tolerates();
  read_ahead_outlives_a_change_of_input();
  errors();
  callbacks_that_throw();
}
