// However error() or a callback leaves, the program carries on, and (under AddressSanitizer) nothing leaks.
#include "support/streams.hpp"

#include <pthread.h>
#include <setjmp.h>
#include <unistd.h>

using namespace libzpaq;

static enum { THROW, RETURN, JUMP, END_THREAD } reaction;
static std::string last_message;
static int error_count;
static jmp_buf recovery;

void libzpaq::error(const char* message) {
  last_message = message;
  ++error_count;
  if (reaction == THROW) throw error_count;
  if (reaction == JUMP) longjmp(recovery, 1);
  if (reaction == END_THREAD) pthread_exit(&error_count);
}

static const std::string data = sample(5000);
static const std::string block = block_of(data);  // the library works before main()
static const std::string truncated = block.substr(0, block.size() / 2);

#define CHECK_REPORTS(...)             \
  do {                                 \
    const int before = error_count;    \
    __VA_ARGS__;                       \
    CHECK(error_count == before + 1);  \
    CHECK(!last_message.empty());      \
  } while (0)

static void error_returns() {
  reaction = RETURN;
  Source in(truncated);
  Decompresser d;
  char checksum[21] = {1};
  open_first_segment(d, &in);
  CHECK_REPORTS(CHECK(!d.decompress()));
  CHECK_REPORTS(d.readSegmentEnd(checksum));
  CHECK(checksum[0] == 0);
  CHECK_REPORTS(CHECK(!d.findFilename()));
  CHECK_REPORTS(CHECK(!d.findBlock()));
  CHECK_REPORTS(CHECK(!Decompresser().findBlock()));  // no input
  CHECK_REPORTS(decompress(nullptr, nullptr));

  Compressor c;
  CHECK_REPORTS(CHECK(!c.compress()));
  CHECK_REPORTS(CHECK(!c.endSegmentChecksum()));
  CHECK_REPORTS(c.startBlock(static_cast<const char*>(nullptr)));
  CHECK_REPORTS(c.startBlock(nullptr, nullptr));
  CHECK_REPORTS(c.postProcess("", -1));

  StringBuffer buffer;
  buffer.setLimit(2);
  buffer.write("ab", 2);
  CHECK_REPORTS(buffer.put('c'));
  CHECK_REPORTS(buffer.write("cd", 2));
  CHECK(buffer.size() == 2);

  int args[9];
  CHECK_REPORTS(CHECK(makeConfig("x4.9", args).empty()));
  CHECK_REPORTS(compress(&in, nullptr, "x4.9"));
  CHECK_REPORTS(compressBlock(&buffer, nullptr, nullptr));
  CHECK_REPORTS(compressBlock(nullptr, nullptr, "1"));
  CHECK_REPORTS(compressBlock(&buffer, &buffer, "1"));

  char key[32] = {};
  CHECK_REPORTS(AES_CTR(key, 17));
  CHECK_REPORTS(scrypt(key, 32, key, 32, 1000, 8, 1, key, 32));
  CHECK_REPORTS(scrypt(key, -1, key, 32, 16, 8, 1, key, 32));
  CHECK_REPORTS(scrypt(key, 32, key, 32, 1 << 30, 1 << 20, 1, key, 32));
  CHECK(last_message == "Out of memory");

  static Array<U64> array(4);  // static, or an optimiser may drop the allocation
  CHECK_REPORTS(array.resize(1, 55));
  CHECK(last_message == "Out of memory" && array.size() == 0);
}

static void a_bad_config_is_named_and_can_be_retried() {
  reaction = RETURN;
  Sink out;
  Compressor c;
  c.setOutput(&out);
  CHECK_REPORTS(c.startBlock("comp 0 0 0 0 0\nhcomp\nnonsense end", nullptr));
  CHECK(last_message.find("nonsense") != std::string::npos);
  reaction = THROW;
  c.startBlock(small_config, nullptr);
  write_segment(c, data, "name", "comment");
  c.endBlock();
  CHECK(out.bytes == block);
}

// As libzpaq's manual says, though 7.15 itself crashes.
static void a_compressor_without_output_discards() {
  reaction = THROW;
  Sink out;
  Compressor c;
  c.writeTag();
  c.setOutput(&out);
  c.startBlock(small_config, nullptr);
  c.setOutput(nullptr);
  write_segment(c, data);
  c.endBlock();
  CHECK(out.bytes == block.substr(0, block.find("\1name")));
}

static void a_block_may_end_beyond_its_buffers_memory() {
  reaction = THROW;
  StringBuffer in;
  Sink out;
  in.write("start", 5);
  in.resize(100000);
  compressBlock(&in, &out, "0");
  CHECK(decoded(out.bytes) == std::string(in.c_str(), 100000));
}

static void buffered_is_exact_after_an_error() {
  reaction = RETURN;
  const size_t header_size = block.find("\1name");
  Source in(block.substr(0, header_size) + "\7 is no segment marker");
  Decompresser d;
  d.setInput(&in);
  CHECK(d.findBlock());
  CHECK_REPORTS(d.findFilename());
  CHECK(in.position - size_t(d.buffered()) == header_size + 1);
}

static void a_nonsensical_count_is_an_error() {
  reaction = RETURN;
  struct Liar : Reader {
    bool too_many = false;
    int get() override { return -1; }
    int read(char*, int size) override { return too_many ? size + 1 : -1; }
  } liar;
  CHECK_REPORTS(decompress(&liar, nullptr));
  liar.too_many = true;
  CHECK_REPORTS(compress(&liar, nullptr, 1));
}

static bool jumps(void (*call)(Reader*, Writer*), Reader* in, Writer* out) {
  reaction = JUMP;
  if (setjmp(recovery)) return true;
  call(in, out);
  return false;
}

static void error_jumps() {
  Source cut(truncated), whole(block), plain(data);
  StringBuffer small;
  small.setLimit(100);
  CHECK(jumps(decompress, &cut, nullptr));
  CHECK(jumps(decompress, &whole, &small));
  CHECK(last_message == "StringBuffer overflow");
  CHECK(jumps([](Reader* in, Writer* out) { compress(in, out, 1); }, &plain, &small));
  Source again(data);
  CHECK(jumps([](Reader* in, Writer* out) { compress(in, out, "10"); }, &again, &small));
  CHECK(jumps([](Reader*, Writer*) { makeConfig("x4.9", nullptr); }, nullptr, nullptr));
  CHECK(decoded(block) == data);
}

// Runs `body` on a small stack. Returns the thread's result, once its destructors are known to have run.
static void* result_of_thread(void (*body)()) {
  static bool unwound;
  struct Start {
    void (*body)();
    ~Start() { unwound = true; }
  };
  unwound = false;
  pthread_attr_t attributes;
  pthread_t thread;
  void* result = nullptr;
  CHECK(pthread_attr_init(&attributes) == 0);
  pthread_attr_setstacksize(&attributes, 64 << 10);  // refused only where the minimum is larger
  const auto run = [](void* argument) -> void* {
    const Start start = {*static_cast<void (**)()>(argument)};
    start.body();
    return nullptr;
  };
  CHECK(pthread_create(&thread, &attributes, run, &body) == 0);
  CHECK(pthread_join(thread, &result) == 0);
  pthread_attr_destroy(&attributes);
  CHECK(unwound);
  return result;
}

struct FailingWriter : Writer {
  void put(int) override { error("disk full"); }
};

struct CancelledReader : Reader {
  int get() override {
    pthread_cancel(pthread_self());
    return pause();
  }
};

static void threads_end() {
  reaction = END_THREAD;
  CHECK(result_of_thread([] { decoded(truncated); }) == &error_count);
  CHECK(result_of_thread([] {
          Source in(block);
          FailingWriter out;
          Decompresser d;
          open_first_segment(d, &in);
          d.setOutput(&out);
          d.decompress();
        }) == &error_count);
  CHECK(last_message == "disk full");
  CHECK(result_of_thread([] {
          CancelledReader in;
          compress(&in, nullptr, 1);
        }) == PTHREAD_CANCELED);
  CHECK(result_of_thread([] {
          Source in(data);
          Sink out;
          compress(&in, &out, 2);
          CHECK(decoded(out.bytes) == data);
          char key[32] = {};
          stretchKey(key, key, key);
          AES_CTR(key, 32).encrypt(&out.bytes[0], int(out.bytes.size()), 0);
        }) == nullptr);
}

static void an_error_in_a_nested_call_comes_out_of_the_outer_one() {
  reaction = THROW;
  struct Nested : Writer {
    void put(int) override { decoded(truncated); }
  } out;
  Source in(block);
  error_count = 0;
  try {
    decompress(&in, &out);
    CHECK(!"an exception");
  } catch (int count) {
    CHECK(count == 1 && error_count == 1);
  }
}

int main() {
  error_returns();
  a_bad_config_is_named_and_can_be_retried();
  a_compressor_without_output_discards();
  a_block_may_end_beyond_its_buffers_memory();
  buffered_is_exact_after_an_error();
  a_nonsensical_count_is_an_error();
  error_jumps();
  threads_end();
  an_error_in_a_nested_call_comes_out_of_the_outer_one();
}
