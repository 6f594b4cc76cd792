// StringBuffer, Array, hashes, encryption and the default read() and write() behave as in libzpaq 7.15.
#include "support/transcript.hpp"

using namespace libzpaq;

static void string_buffer_reads_and_writes() {
  StringBuffer buffer;
  char bytes[8] = {};
  SHOW(buffer.get());
  SHOW(buffer.read(bytes, 8));
  buffer.put(0x1FF);
  buffer.write("abcdef", 6);
  buffer.write("ignored", -1);
  SHOW(buffer.get());
  SHOW(buffer.read(0, 2));
  SHOW(buffer.remaining());
  SHOW(buffer.read(bytes, 8));
  SHOW(std::string(bytes));
  buffer.resize(2);
  SHOW(buffer.remaining());
  buffer.resize(5);
  SHOW(buffer.get());
  buffer.write(0, 1000);
  SHOW(buffer.size());
  buffer.resize(100000);
  buffer.put('z');
  SHOW(buffer.data()[100000]);
  show_hex("kept through growth", buffer.c_str(), 5);
  buffer.reset();
  SHOW(buffer.size() + buffer.remaining());

  const std::string data = sample(300000);
  for (size_t at = 0, step = 0; at < data.size(); at += step) {
    buffer.put(data[at++]);
    step = std::min(2 * step + 1, data.size() - at);
    buffer.write(data.data() + at, int(step));
  }
  CHECK(std::string(buffer.c_str(), buffer.size()) == data);
}

static void string_buffer_limits() {
  StringBuffer limited, other(1000);
  limited.setLimit(3);
  SHOW_OUTCOME(limited.write("abcd", 4));
  SHOW_OUTCOME(limited.write("abc", 3));
  SHOW_OUTCOME(limited.put('d'));
  SHOW(limited.get());
  limited.swap(other);
  SHOW(other.get());
  SHOW_OUTCOME(limited.write("abcd", 4));
  SHOW_OUTCOME(other.put('d'));
  other.reset();
  SHOW_OUTCOME(other.write("abcd", 4));
  limited.resize(size_t(1) << 60);
  SHOW_OUTCOME(limited.put(0));
}

static void arrays() {
  Array<U32> array(3, 2);
  SHOW(array.isize());
  SHOW(reinterpret_cast<uintptr_t>(&array[0]) % 64);
  array[5] = 77;
  array.resize(8);
  SHOW(array[5]);
  array(8 + 7) = 9;
  SHOW(array[7]);
  SHOW_OUTCOME(array.resize(0, 70));
  SHOW(array.size());
  SHOW_OUTCOME(array.resize(3, 63));
  SHOW_OUTCOME(array.resize(size_t(1) << 62));
  SHOW_OUTCOME(array.resize(size_t(1) << 58));
  SHOW(toU16("\xff\xfe"));
  SHOW(sizeof(U8) + sizeof(U16) * 10 + sizeof(U32) * 100 + sizeof(U64) * 1000);
}

static void hashes() {
  SHA1 sha1;
  for (const size_t size : {0, 1, 55, 56, 64, 511, 512, 513, 1024, 70000}) {
    const std::string data = sample(size);
    for (const char byte : data) sha1.put(byte);
    SHOW(sha1.usize());
    SHA1 copy = sha1;
    show_hex("by put", sha1.result(), 20);
    SHOW(sha1.usize());

    uint32_t seed = 7;
    for (size_t at = 0, step = 0; at < size; at += step) {
      copy.put(data[at++]);
      step = std::min(size_t(next_random(seed) % 700), size - at);
      copy.write(data.data() + at, int64_t(step));
    }
    SHOW(copy.size() == 2.0 * double(size));
    show_hex("a copy, continued by put and write", copy.result(), 20);
  }
}

static void sha256() {
  SHA256 hash;
  for (const size_t size : {0, 55, 56, 64, 512, 513, 70000}) {
    for (const char byte : sample(size)) hash.put(byte);
    SHOW(hash.usize());
    SHA256 copy = hash;
    show_hex("SHA256", hash.result(), 32);
    SHOW(hash.size() == 0);
    copy.put(0x1FF);
    show_hex("a copy, continued", copy.result(), 32);
  }
}

static void aes(int key_size, const char* iv) {
  AES_CTR assigned("some other key..", 16);
  {
    const AES_CTR original(sample(32).data(), key_size, iv);
    AES_CTR copy = original;
    assigned = copy;
  }
  unsigned char block[16];
  assigned.encrypt(0x01020304, 0xFFFEFDFC, 0, 0x80000000, block);
  show_hex("block", reinterpret_cast<char*>(block), 16);
  for (const U64 offset : {0ull, 15ull, 32ull, (1ull << 32) - 3, (1ull << 36) - 21, 1ull << 63}) {
    for (const int size : {0, 1, 17, 3000}) {
      std::string data = sample(3000);
      assigned.encrypt(&data[0], size, offset);
      show_bytes("encrypted", data);
    }
  }
}

static void keys_and_salts() {
  const std::string password = sample(32, 2), salt = sample(32, 3);
  char key[64];
  for (const int n : {1, 2, 256}) {
    scrypt(password.data(), 9, salt.data(), 5, n, 3, 2, key, 64);
    show_hex("scrypt", key, 64);
  }
  stretchKey(key, password.data(), salt.data());
  show_hex("stretchKey", key, 32);

  bool starts_a_salt[256] = {};
  for (int draw = 0; draw < 8000; ++draw) {
    libzpaq::random(key, 2);
    starts_a_salt[U8(key[0])] = true;
  }
  SHOW(starts_a_salt[U8('7')] || starts_a_salt[U8('z')]);
  SHOW(std::count(starts_a_salt, starts_a_salt + 256, true) > 250);
}

// One class for both ends, with neither read() nor write().
struct Queue : Reader, Writer {
  std::string bytes;
  size_t position = 0;

  int get() override { return position < bytes.size() ? U8(bytes[position++]) : -1; }
  void put(int byte) override { bytes += char(byte); }
};

static void default_read_and_write() {
  Queue queue, plain;
  char bytes[4];
  queue.write("\xff\0\x80", 3);
  SHOW(queue.read(bytes, 2));
  SHOW(queue.read(bytes + 2, 2));
  SHOW(queue.read(bytes, 2));
  show_hex("bytes", bytes, 3);

  queue.bytes += block_of(sample(3000));
  decompress(&queue, &plain);
  CHECK(plain.bytes == sample(3000));
}

int main() {
  string_buffer_reads_and_writes();
  string_buffer_limits();
  arrays();
  hashes();
  sha256();
  for (const int key_size : {16, 24, 32}) aes(key_size, key_size == 24 ? nullptr : "\xF0 the IV");
  keys_and_salts();
  default_read_and_write();
}
