// Peak memory does not grow with the length of a stream, whatever it is made of.
#include "support/streams.hpp"

#include <sys/wait.h>
#include <unistd.h>

using namespace libzpaq;

void libzpaq::error(const char* message) {
  fprintf(stderr, "error: %s\n", message);
  exit(1);
}

const size_t KiB = 1024, MiB = 1024 * KiB;

// Does not compress, so that keeping either the input or the output would show.
struct Noise : Reader {
  const std::string pool = make_pool();
  size_t position = 0;

  static std::string make_pool() {
    std::string bytes(64 * KiB, 0);
    uint32_t seed = 1;
    for (char& byte : bytes) byte = char(next_random(seed));
    return bytes;
  }

  int get() override { abort(); }

  int read(char* buffer, int size) override {
    const size_t count = pool.copy(buffer, size_t(size), position % pool.size());
    position += count;
    return int(count);
  }
};

struct TemporaryFile : Reader, Writer {
  FILE* const file = tmpfile();

  TemporaryFile() { CHECK(file); }
  ~TemporaryFile() override { fclose(file); }
  int get() override { return getc(file); }
  int read(char* buffer, int size) override { return int(fread(buffer, 1, size_t(size), file)); }
  void put(int byte) override { putc(byte, file); }
  void write(const char* buffer, int size) override { fwrite(buffer, 1, size_t(size), file); }
};

struct Counter : Writer {
  size_t count = 0;

  void put(int) override { ++count; }
  void write(const char*, int size) override { count += size_t(size); }
};

struct Shape {
  const char* name;
  const char* config;
  size_t short_length, long_length, segment_length;
};

static void round_trip(const Shape& shape, size_t length) {
  Noise in;
  TemporaryFile stream;
  {
    Compressor compressor;
    compressor.setInput(&in);
    compressor.setOutput(&stream);
    compressor.setVerify(true);
    compressor.startBlock(shape.config, nullptr);
    while (in.position < length) {
      compressor.startSegment();
      compressor.compress(int(std::min(shape.segment_length, length)));
      compressor.endSegmentChecksum();
    }
    compressor.endBlock();
  }
  rewind(stream.file);
  Counter out;
  decompress(&stream, &out);
  CHECK(out.count == length);
}

static size_t peak_resident_bytes() {
  FILE* status = fopen("/proc/self/status", "r");
  CHECK(status);
  char line[256];
  size_t kibibytes = 0;
  while (!kibibytes && fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %zu", &kibibytes);
  fclose(status);
  CHECK(kibibytes > 0);
  return kibibytes * KiB;
}

static void check_growth(const Shape& shape) {
  round_trip(shape, shape.short_length);
  const size_t before = peak_resident_bytes();
  round_trip(shape, shape.long_length);
  const size_t after = peak_resident_bytes();
  printf("%s: peak %zu KiB, then %zu KiB\n", shape.name, before / KiB, after / KiB);
  CHECK(after <= before + MiB);
}

// AddressSanitizer would otherwise hold freed memory back.
extern "C" const char* __asan_default_options() { return "quarantine_size_mb=0:thread_local_quarantine_size_kb=0"; }

int main() {
  const char copying_config[] = "comp 0 0 0 0 0 hcomp pcomp copy ; a> 255 ifnot out endif halt end";
  const Shape shapes[] = {
      {"modelled", small_config, MiB / 4, 2 * MiB, 2 * MiB},
      {"stored", stored_config, MiB, 8 * MiB, 8 * MiB},
      {"post-processed", copying_config, MiB / 2, 3 * MiB, 3 * MiB},
      {"many segments", stored_config, MiB / 2, 3 * MiB, 128},
  };
  // A process each, so that one shape's peak cannot hide another's.
  for (const Shape& shape : shapes) {
    const pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
      check_growth(shape);
      return 0;
    }
    int status = -1;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
  }
}
