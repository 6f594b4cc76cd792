// Every entry point works on a thread with a 64 KiB stack, with the C++ objects as locals.
#include "../support/streams.hpp"

#include <pthread.h>

using namespace libzpaq;

void libzpaq::error(const char* message) {
  fprintf(stderr, "error: %s\n", message);
  exit(1);
}

extern "C" void run_every_job();

static void methods(const std::string& data) {
  for (const char* method : {"0", "1", "2", "3", "4", "5", "x0,7ci1"}) {
    Source in(data);
    StringBuffer block, packed, unpacked;
    compress(&in, &packed, method);
    block.write(data.data(), int(data.size()));
    compressBlock(&block, &packed, method);
    decompress(&packed, &unpacked);
    CHECK(std::string(unpacked.c_str(), unpacked.size()) == data + data);
  }
}

static void classic_levels(const std::string& data) {
  for (int level = 1; level <= 3; ++level) {
    Sink packed, unpacked, header;
    Compressor compressor;
    compressor.setOutput(&packed);
    compressor.startBlock(level);
    write_segment(compressor, data);
    compressor.endBlock();

    Source in(packed.bytes);
    SHA1 sha1;
    Decompresser decompresser;
    char saved[21];
    open_first_segment(decompresser, &in);
    decompresser.hcomp(&header);
    decompresser.setOutput(&unpacked);
    decompresser.setSHA1(&sha1);
    decompresser.decompress();
    decompresser.readSegmentEnd(saved);
    CHECK(unpacked.bytes == data && memcmp(saved + 1, sha1.result(), 20) == 0);
  }
}

static void configs(const std::string& data) {
  int args[9] = {0};
  CHECK(decoded(block_of(data, makeConfig("x0,0ci1,1mst", args).c_str())) == data);
  std::string nested = "comp 0 0 0 0 1 0 cm 9 255 hcomp " + std::string(5000, '(') + std::string(5000, ')');
  for (const char* word : {" ifl", " endif"})
    for (int depth = 0; depth < 999; ++depth) nested += word;
  CHECK(decoded(block_of(data, (nested + " halt end").c_str())) == data);
}

static void cryptography(const std::string& data) {
  SHA256 sha256;
  char salt[32], key[32];
  sha256.put('k');
  random(salt, sizeof salt);
  stretchKey(key, sha256.result(), salt);
  AES_CTR aes(key, sizeof key, salt);
  std::string text = data;
  aes.encrypt(&text[0], int(text.size()), 5);
  CHECK(text != data);
  aes.encrypt(&text[0], int(text.size()), 5);
  CHECK(text == data);
}

static void* everything(void*) {
  const std::string data = sample(20000);
  methods(data);
  classic_levels(data);
  configs(data);
  cryptography(data);
  run_every_job();
  return nullptr;
}

int main() {
  pthread_attr_t small;
  pthread_t thread;
  CHECK(!pthread_attr_init(&small) && !pthread_attr_setstacksize(&small, 64 << 10));
  // A large frame must not step over the guard.
  CHECK(!pthread_attr_setguardsize(&small, 1 << 20));
  CHECK(!pthread_create(&thread, &small, everything, nullptr) && !pthread_join(thread, nullptr));
}
