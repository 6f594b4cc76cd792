// libzpaq.h: the C++ interface of libzpaq 7.15, header-only over zpaq.h. Link with -lzpaq.
// SPDX-License-Identifier: Unlicense OR MIT
//
// The program defines libzpaq::error(), which may throw, exit, end the thread, longjmp or return.
// A Reader or Writer may throw or end the thread. None of this unwinds through the library: its call
// returns first, and the exception then continues from the method that the program called. The header
// cannot intercept a longjmp out of a Reader or Writer, nor, under -fno-exceptions, a thread that ends
// inside one, so those must be avoided.
//
// Distinct objects may be used from different threads at once.

#ifndef LIBZPAQ_H
#define LIBZPAQ_H

// Programs written for libzpaq count on it to switch assert() off, and on these five includes.
#if !defined(DEBUG) && !defined(NDEBUG)
#define NDEBUG 1
#endif
#include <algorithm>
#include <assert.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <exception>
#include <setjmp.h>
#include <string>

#include "zpaq.h"

#if defined(__cpp_exceptions) || defined(__EXCEPTIONS) || defined(_CPPUNWIND)
#define LIBZPAQ_HAS_EXCEPTIONS 1
#else
#define LIBZPAQ_HAS_EXCEPTIONS 0
#endif

namespace libzpaq {

typedef uint8_t U8;
typedef uint16_t U16;
typedef uint32_t U32;
typedef uint64_t U64;

// Defined by the program. `message` is valid until this thread's next error. If error() returns, so
// does the call that failed, with false, zero or null.
void error(const char* message);

namespace libzpaq_detail {
class Callbacks;

#if defined(__linux__) && defined(__GNUC__)
// Declared here, because <sys/mman.h> would bring macros that a program may clash with.
extern "C" int libzpaq_madvise(void*, size_t, int) __asm__("madvise");

inline void advise(void* start, size_t size, int advice) {
  const size_t into_page = reinterpret_cast<uintptr_t>(start) % 4096;
  libzpaq_madvise(reinterpret_cast<void*>(reinterpret_cast<uintptr_t>(start) - into_page), size + into_page, advice);
}
#else
inline void advise(void*, size_t, int) {}
#endif

// Has the system map fresh pages in one go, which is quicker than a fault for each. It is only advice.
inline void expectWrite(void* start, size_t size) {
  const int populate_write = 23;
  advise(start, size, populate_write);
}

// Quicker still, for memory that is filled in order.
inline void preferHugePages(void* start, size_t size) {
  const int huge_pages = 14;
  advise(start, size, huge_pages);
}

// Above 2 KiB, glibc may copy with `rep movsb`, which on AMD Zen is far slower if the two sides differ in alignment.
inline void copyBytes(void* to, const void* from, size_t size) {
  // Volatile, or the compiler may put that instruction here itself.
  const volatile size_t longest = 2048;
  for (size_t done = 0; done < size; done += longest)
    ::memcpy(static_cast<char*>(to) + done, static_cast<const char*>(from) + done,
             size - done < longest ? size - done : size_t(longest));
}
}  // namespace libzpaq_detail

// The little-endian number in two bytes.
inline int toU16(const char* bytes) { return U8(bytes[0]) | U8(bytes[1]) << 8; }

// A source of bytes. The library calls only read(), so overriding it saves a call per byte.
class Reader {
public:
  // The next byte, or -1 at the end.
  virtual int get() = 0;

  // Stores up to `size` bytes and returns how many. Only 0 means the end.
  virtual int read(char* buffer, int size) {
    int count = 0;
    for (; count < size; ++count) {
      const int byte = get();
      if (byte < 0) break;
      buffer[count] = char(byte);
    }
    return count;
  }

  virtual ~Reader() {}
};

// A sink for bytes. The library calls only write(), so overriding it saves a call per byte.
class Writer {
public:
  virtual void put(int byte) = 0;

  virtual void write(const char* buffer, int size) {
    for (int i = 0; i < size; ++i) put(U8(buffer[i]));
  }

  virtual ~Writer() {}

private:
  friend class libzpaq_detail::Callbacks;

  // Why the next write would fail, or null. It lets StringBuffer's errors wait until the library has
  // returned, where error() is free to longjmp.
  virtual const char* libzpaq_prepare(size_t) { return nullptr; }
};

// A zeroed array of a trivial type, aligned to 64 bytes. -DDEBUG checks indexes.
template <typename T>
class Array {
public:
  Array(size_t size = 0, int shift = 0) { resize(size, shift); }
  Array(const Array&) = delete;
  Array& operator=(const Array&) = delete;
  ~Array() { ::free(allocation_); }

  // Replaces the contents with `size << shift` zeros.
  void resize(size_t size, int shift = 0) {
    ::free(allocation_);
    allocation_ = items_ = nullptr;
    size_ = 0;
    if (size == 0) return;

    const size_t alignment = 64, most = (size_t(-1) - alignment) / sizeof(T);
    if (shift < 0) shift = 0;
    if (shift >= int(8 * sizeof size) || size > most >> shift) return error("Array too big");
    size <<= shift;
    allocation_ = ::calloc(size * sizeof(T) + alignment, 1);
    if (!allocation_) return error("Out of memory");
    const size_t padding = alignment - reinterpret_cast<uintptr_t>(allocation_) % alignment;
    items_ = static_cast<T*>(static_cast<void*>(static_cast<char*>(allocation_) + padding));
    size_ = size;
  }

  size_t size() const { return size_; }
  int isize() const { return int(size_); }

  T& operator[](size_t index) {
    assert(index < size_);
    return items_[index];
  }

  // The index wraps round. The size must be a power of two.
  T& operator()(size_t index) {
    assert(size_ > 0 && (size_ & (size_ - 1)) == 0);
    return items_[index & (size_ - 1)];
  }

private:
  void* allocation_ = nullptr;
  T* items_ = nullptr;
  size_t size_ = 0;
};

class StringBuffer;
namespace libzpaq_detail {
inline bool compressInMemory(const zpaq_options* options, Reader* reader, Writer* writer, zpaq_status* status);
inline bool decompressInMemory(const zpaq_options* options, Reader* reader, Writer* writer);
}
inline void compressBlock(StringBuffer* in, Writer* out, const char* method, const char* filename = nullptr,
                          const char* comment = nullptr, bool store_sha1 = true);

// A growing byte string that is written at its end and read from its start.
class StringBuffer : public Reader, public Writer {
public:
  // Nothing is allocated until the first write, and then at least `first_allocation` bytes.
  StringBuffer(size_t first_allocation = 0) : first_allocation_(first_allocation < 128 ? 128 : first_allocation) {}
  StringBuffer(const StringBuffer&) = delete;
  StringBuffer& operator=(const StringBuffer&) = delete;
  ~StringBuffer() override { ::free(bytes_); }

  // The contents, without a terminating zero. A write may move them; they may be null when empty.
  unsigned char* data() { return bytes_; }
  const char* c_str() const { return reinterpret_cast<const char*>(bytes_); }

  size_t size() const { return size_; }
  size_t remaining() const { return size_ - position_; }

  // A write that would make size() exceed `limit` is an error, and writes nothing.
  void setLimit(size_t limit) { limit_ = limit; }

  void put(int byte) override {
    if ((size_ >= capacity_ || size_ >= limit_) && !succeeded(makeRoom(1))) return;
    bytes_[size_++] = U8(byte);
  }

  // A null `buffer` appends `size` unspecified bytes.
  void write(const char* buffer, int size) override {
    if (size <= 0 || !succeeded(makeRoom(size_t(size)))) return;
    if (buffer && size >= 32768 && size_ >= touched_) {
      libzpaq_detail::expectWrite(bytes_ + size_, size_t(size));
      touched_ = size_ + size_t(size);
    }
    if (buffer) libzpaq_detail::copyBytes(bytes_ + size_, buffer, size_t(size));
    size_ += size_t(size);
  }

  int get() override {
    if (position_ >= size_ || (size_ > capacity_ && !succeeded(grow(size_)))) return -1;
    return bytes_[position_++];
  }

  // A null `buffer` skips the bytes.
  int read(char* buffer, int size) override {
    if (size <= 0 || remaining() == 0) return 0;
    const size_t count = size_t(size) < remaining() ? size_t(size) : remaining();
    if (buffer) {
      if (size_ > capacity_ && !succeeded(grow(size_))) return 0;
      libzpaq_detail::copyBytes(buffer, bytes_ + position_, count);
    }
    position_ += count;
    return int(count);
  }

  // Moves the end, and leaves the memory as it is: the next read or write allocates what is missing.
  void resize(size_t size) {
    size_ = size;
    if (position_ > size) position_ = size;
  }

  // Empties the buffer and frees its memory. The limit stays.
  void reset() {
    ::free(bytes_);
    bytes_ = nullptr;
    capacity_ = size_ = position_ = touched_ = 0;
  }

  // Exchanges contents, read positions and limits.
  void swap(StringBuffer& other) {
    std::swap(bytes_, other.bytes_);
    std::swap(capacity_, other.capacity_);
    std::swap(size_, other.size_);
    std::swap(position_, other.position_);
    std::swap(touched_, other.touched_);
    std::swap(limit_, other.limit_);
  }

private:
  friend void compressBlock(StringBuffer*, Writer*, const char*, const char*, const char*, bool);
  friend bool libzpaq_detail::compressInMemory(const zpaq_options*, Reader*, Writer*, zpaq_status*);
  friend bool libzpaq_detail::decompressInMemory(const zpaq_options*, Reader*, Writer*);

  const char* libzpaq_prepare(size_t count) override { return makeRoom(count); }

  static bool succeeded(const char* problem) {
    if (problem) error(problem);
    return !problem;
  }

  const char* makeRoom(size_t count) {
    if (count > limit_ || size_ > limit_ - count) return "StringBuffer overflow";
    return size_ + count > capacity_ ? grow(size_ + count) : nullptr;
  }

  // realloc() moves a large buffer by remapping it, and the spare half costs nothing until it is written.
  const char* grow(size_t needed) {
    size_t capacity = capacity_ ? 2 * capacity_ : first_allocation_;
    const size_t huge_page = size_t(2) << 20, malloc_header = 32;
    const bool large = size_ >= huge_page / 2 && capacity > huge_page;
    // Linux aligns a mapping to huge pages only if it is a whole number of them.
    if (large) capacity = (capacity + huge_page / 2) / huge_page * huge_page - malloc_header;
    void* grown = capacity > needed ? ::realloc(bytes_, capacity) : nullptr;
    if (!grown) grown = ::realloc(bytes_, capacity = needed);
    if (!grown) return "Out of memory";
    if (large) libzpaq_detail::preferHugePages(grown, capacity);
    bytes_ = static_cast<unsigned char*>(grown);
    capacity_ = capacity;
    return nullptr;
  }

  void shrink(size_t capacity) {
    if (capacity == 0) return reset();
    void* const shrunk = ::realloc(bytes_, capacity);
    if (!shrunk) return;
    bytes_ = static_cast<unsigned char*>(shrunk);
    capacity_ = capacity;
  }

  unsigned char* bytes_ = nullptr;
  size_t capacity_ = 0;
  size_t size_ = 0;
  size_t position_ = 0;
  size_t touched_ = 0;  // so much of the memory has been written before
  size_t limit_ = size_t(-1);
  const size_t first_allocation_;
};

namespace libzpaq_detail {

// Gathers single bytes, so that hashing a byte at a time does not cost a library call each.
template <typename Algorithm>
class BufferedHash {
public:
  BufferedHash() : state_(), held_(0), buffer_(), digest_() { Algorithm::init(&state_); }

  void put(int byte) {
    const size_t held = held_;
    buffer_[held] = U8(byte);
    held_ = held + 1;
    if (held + 1 == sizeof buffer_) flush();
  }

  void write(const char* bytes, int64_t size) {
    if (size <= 0) return;
    if (U64(size) < sizeof buffer_ - held_) {
      ::memcpy(buffer_ + held_, bytes, size_t(size));
      held_ += size_t(size);
    } else {
      flush();
      Algorithm::update(&state_, bytes, size_t(size));
    }
  }

  // The number of bytes hashed since the last result().
  uint64_t usize() const { return state_.size + held_; }
  double size() const { return double(usize()); }

  // Returns the digest, valid until the next result(), and starts afresh.
  const char* result() {
    flush();
    ::memset(buffer_, 0, sizeof buffer_);  // it may hold a password
    Algorithm::finish(&state_, digest_);
    return reinterpret_cast<const char*>(digest_);
  }

private:
  void flush() {
    if (held_) Algorithm::update(&state_, buffer_, held_);
    held_ = 0;
  }

  typename Algorithm::State state_;
  size_t held_;
  U8 buffer_[512];
  U8 digest_[Algorithm::digest_size];
};

struct Sha1Algorithm {
  typedef zpaq_sha1 State;
  enum { digest_size = ZPAQ_SHA1_SIZE };
  static void init(State* state) { zpaq_sha1_init(state); }
  static void update(State* state, const void* bytes, size_t size) { zpaq_sha1_update(state, bytes, size); }
  static void finish(State* state, U8* digest) { zpaq_sha1_final(state, digest); }
};

struct Sha256Algorithm {
  typedef zpaq_sha256 State;
  enum { digest_size = ZPAQ_SHA256_SIZE };
  static void init(State* state) { zpaq_sha256_init(state); }
  static void update(State* state, const void* bytes, size_t size) { zpaq_sha256_update(state, bytes, size); }
  static void finish(State* state, U8* digest) { zpaq_sha256_final(state, digest); }
};

// Ends a library call that has no callbacks.
inline bool succeeded(zpaq_status status) {
  if (status != ZPAQ_OK) error(zpaq_last_error());
  return status == ZPAQ_OK;
}

}  // namespace libzpaq_detail

// SHA-1, with put(), write(), size(), usize() and a result() of 20 bytes. A copy continues on its own.
class SHA1 : public libzpaq_detail::BufferedHash<libzpaq_detail::Sha1Algorithm> {};

// The same for SHA-256, whose result() has 32 bytes.
class SHA256 : public libzpaq_detail::BufferedHash<libzpaq_detail::Sha256Algorithm> {};

// AES in counter mode. Threads may share one object. The key is wiped when the object is destroyed.
class AES_CTR {
public:
  // The key has 16, 24 or 32 bytes. The IV has 8, or is null for zeros.
  AES_CTR(const char* key, int key_size, const char* iv = nullptr) {
    libzpaq_detail::succeeded(zpaq_aes_new(key, key_size < 0 ? 0 : size_t(key_size), iv, &handle_));
  }
  AES_CTR(const AES_CTR& other) { libzpaq_detail::succeeded(zpaq_aes_copy(other.handle_, &handle_)); }
  AES_CTR& operator=(AES_CTR other) {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~AES_CTR() { zpaq_aes_free(handle_); }

  // Encrypts one block, given as four big-endian words, into 16 bytes. The IV plays no part.
  void encrypt(U32 word0, U32 word1, U32 word2, U32 word3, unsigned char* encrypted) {
    const U32 words[] = {word0, word1, word2, word3};
    for (int i = 0; i < ZPAQ_AES_BLOCK_SIZE; ++i) encrypted[i] = U8(words[i / 4] >> (24 - i % 4 * 8));
    libzpaq_detail::succeeded(zpaq_aes_encrypt_block(handle_, encrypted));
  }

  // Encrypts or decrypts, in place, `size` bytes that lie `offset` bytes into a stream.
  void encrypt(char* buffer, int size, U64 offset) {
    if (size > 0) libzpaq_detail::succeeded(zpaq_aes_ctr(handle_, buffer, size_t(size), offset));
  }

private:
  zpaq_aes* handle_ = nullptr;
};

// Derives `key_size` bytes as RFC 7914 does. `n` is a power of two.
inline void scrypt(const char* password, int password_size, const char* salt, int salt_size, int n, int r, int p,
                   char* key, int key_size) {
  if ((password_size | salt_size | n | r | p | key_size) < 0) return error("scrypt() was given a negative number");
  libzpaq_detail::succeeded(zpaq_scrypt(password, size_t(password_size), salt, size_t(salt_size), U64(n), U32(r),
                                        U32(p), key, size_t(key_size)));
}

// Derives an archive's AES key from the SHA-256 of its password, and its salt. Each has 32 bytes.
inline void stretchKey(char* stretched, const char* key, const char* salt) {
  libzpaq_detail::succeeded(zpaq_stretch_key(key, salt, stretched));
}

// Cryptographic random bytes for a salt: the first is never '7' or 'z', with which unencrypted archives start.
inline void random(char* buffer, int size) {
  while (size > 0 && libzpaq_detail::succeeded(zpaq_random(buffer, size_t(size))) && (*buffer == '7' || *buffer == 'z'))
    size = 1;
}

namespace libzpaq_detail {

// Presents the program's Readers and Writers as C callbacks, and keeps whatever they throw until the
// library has returned. The library holds its address, so it cannot move.
class Callbacks {
public:
  Reader* input = nullptr;
  Writer* output = nullptr;
  SHA1* output_hash = nullptr;

  Callbacks() {}
  Callbacks(const Callbacks&) = delete;
  Callbacks& operator=(const Callbacks&) = delete;

  const zpaq_reader* reader() { return input ? &reader_ : nullptr; }
  const zpaq_writer* writer() { return &writer_; }

  // For one call's text: a filename, a comment or a command.
  const zpaq_writer* textWriter(Writer* text) {
    text_ = text;
    return text ? &text_writer_ : nullptr;
  }

  // Ends a library call: resumes what a callback threw, or else reports a failure to error().
  bool succeeded(zpaq_status status) {
    const Failure failure = failure_;
    failure_ = none;
#if LIBZPAQ_HAS_EXCEPTIONS
    if (failure == thread_ending) throw;
    if (failure == thrown) {
      std::exception_ptr exception;
      std::swap(exception, exception_);
      std::rethrow_exception(exception);
    }
#endif
    if (status != ZPAQ_OK) error(failure == refused ? refusal_ : zpaq_last_error());
    return status == ZPAQ_OK;
  }

private:
  enum Failure { none, refused, thrown, thread_ending };

  // Runs the program's code, and returns its count or -1.
  template <typename Call>
  ptrdiff_t guarded(const Call& call) {
    if (failure_ != none) return -1;
#if LIBZPAQ_HAS_EXCEPTIONS
    jmp_buf still_handling;
    if (setjmp(still_handling)) return -1;
    try {
      return call();
    } catch (...) {
      exception_ = std::current_exception();
      failure_ = exception_ ? thrown : thread_ending;
      // pthread_exit() and cancellation unwind with an exception that cannot be stored, and glibc aborts
      // if its handler ends. Jumping out leaves it the current exception, for succeeded() to rethrow.
      if (failure_ == thread_ending) longjmp(still_handling, 1);
    }
    return -1;
#else
    return call();
#endif
  }

  ptrdiff_t deliver(Writer* to, const void* bytes, size_t size) {
    if (!to) return ptrdiff_t(size);
    return guarded([&]() -> ptrdiff_t {
      if ((refusal_ = to->libzpaq_prepare(size))) {
        failure_ = refused;
        return -1;
      }
      to->write(static_cast<const char*>(bytes), int(size));
      return ptrdiff_t(size);
    });
  }

  static ptrdiff_t readInput(void* context, void* buffer, size_t size) {
    Callbacks& self = *static_cast<Callbacks*>(context);
    return self.guarded([&] { return self.input ? self.input->read(static_cast<char*>(buffer), int(size)) : 0; });
  }

  static ptrdiff_t writeOutput(void* context, const void* bytes, size_t size) {
    Callbacks& self = *static_cast<Callbacks*>(context);
    if (self.output_hash) self.output_hash->write(static_cast<const char*>(bytes), int64_t(size));
    return self.deliver(self.output, bytes, size);
  }

  static ptrdiff_t writeText(void* context, const void* bytes, size_t size) {
    Callbacks& self = *static_cast<Callbacks*>(context);
    return self.deliver(self.text_, bytes, size);
  }

  const zpaq_reader reader_ = {this, nullptr, &readInput};
  const zpaq_writer writer_ = {this, nullptr, &writeOutput};
  const zpaq_writer text_writer_ = {this, nullptr, &writeText};
  Writer* text_ = nullptr;
  Failure failure_ = none;
  const char* refusal_ = nullptr;
  std::exception_ptr exception_;
};

inline void writeHcomp(Writer* out, const U8* hcomp, size_t size) {
  if (out && size) out->write(reinterpret_cast<const char*>(hcomp), int(size));
}

// Unlike the C API, this interface puts a PCOMP's length before it.
inline bool writePcomp(Writer* out, const U8* pcomp, size_t size) {
  if (out && size) {
    const char length[] = {char(size & 255), char(size >> 8)};
    out->write(length, 2);
    out->write(reinterpret_cast<const char*>(pcomp), int(size));
  }
  return size != 0;
}

// The highest $N in a config. Programs pass arrays no longer than their config needs.
inline size_t countArguments(const char* config) {
  size_t count = 0;
  for (const char* at = config; at && (at = ::strchr(at, '$')); ++at)
    if (at[1] > char('0' + count) && at[1] <= '9') count = size_t(at[1] - '0');
  return count;
}

// The caller frees `*options`, also after a failure.
inline zpaq_status newOptions(const char* method, const char* filename, const char* comment, bool store_sha1,
                              zpaq_options** options) {
  zpaq_status status = zpaq_options_new(options);
  if (status == ZPAQ_OK) status = zpaq_options_set_method(*options, method);
  if (status == ZPAQ_OK) status = zpaq_options_set_filename(*options, filename);
  if (status == ZPAQ_OK) status = zpaq_options_set_comment(*options, comment);
  if (status == ZPAQ_OK) status = zpaq_options_set_checksum(*options, store_sha1);
  return status;
}

// Null unless the object's class is StringBuffer itself. A Reader or a Writer holds only the address of its
// virtual functions, and unlike typeid that is there in code built without RTTI.
template <typename Base>
StringBuffer* plainBuffer(Base* object) {
  const StringBuffer sample;
  const void* const theirs = object;
  const void* const ours = static_cast<const Base*>(&sample);
  // Hides the object from the compiler, which would warn of a cast that is never made.
  Base* volatile const hidden = object;
  return object && ::memcmp(theirs, ours, sizeof(Base)) == 0 ? static_cast<StringBuffer*>(hidden) : nullptr;
}

// Between two StringBuffers, no callback can be missed and no byte need be copied. Returns false, with both
// as they were, if it does not apply.
inline bool compressInMemory(const zpaq_options* options, Reader* reader, Writer* writer, zpaq_status* status) {
  StringBuffer* const in = plainBuffer(reader);
  StringBuffer* const out = plainBuffer(writer);
  // Room for the worst case is set aside, so the input must be neither small nor most of the memory.
  const size_t least = size_t(4) << 20, most = size_t(256) << 20;
  if (!in || !out || in == out || in->size_ > in->capacity_ || in->remaining() < least || in->remaining() > most)
    return false;
  size_t bound = 0, written = 0;
  if (zpaq_compress_bound(options, in->remaining(), &bound) != ZPAQ_OK || out->makeRoom(bound)) return false;
  preferHugePages(out->bytes_, out->capacity_);
  *status = zpaq_compress_buffer(options, in->bytes_ + in->position_, in->remaining(), out->bytes_ + out->size_, bound,
                                 &written);
  if (*status == ZPAQ_OK) in->position_ = in->size_;
  out->size_ += written;
  return true;
}

// Likewise, if the stream states its size. On any failure it returns false too, since only the callbacks
// deliver the data that comes before an error.
inline bool decompressInMemory(const zpaq_options* options, Reader* reader, Writer* writer) {
  StringBuffer* const in = plainBuffer(reader);
  StringBuffer* const out = plainBuffer(writer);
  const size_t least_input = size_t(64) << 10, least = size_t(4) << 20, most = size_t(1) << 30;
  if (!in || !out || in == out || in->size_ > in->capacity_ || in->remaining() < least_input) return false;
  const unsigned char* const stream = in->bytes_ + in->position_;
  const size_t old_capacity = out->capacity_;
  uint64_t stated = 0;
  if (zpaq_decompress_size_hint(stream, in->remaining(), &stated) != ZPAQ_OK || stated < least || stated > most ||
      out->size_ > old_capacity || out->makeRoom(size_t(stated)))
    return false;
  preferHugePages(out->bytes_, out->capacity_);
  size_t written = 0;
  const bool done = zpaq_decompress_buffer(options, stream, in->remaining(), out->bytes_ + out->size_, size_t(stated),
                                           &written) == ZPAQ_OK;
  if (done) in->position_ = in->size_;
  out->size_ += written;
  if (written < stated) out->shrink(old_capacity > out->size_ ? old_capacity : out->size_);
  return done;
}

}  // namespace libzpaq_detail

// Writes blocks and segments step by step. For each block: writeTag() if wanted, startBlock(), then for
// each segment startSegment(), compress() and endSegment(), and last endBlock().
class Compressor {
public:
  Compressor() : Compressor(nullptr) {}

  // Not in libzpaq: takes the limits, the threads and the progress callback from `options`.
  explicit Compressor(const zpaq_options* options) {
    if (ok(zpaq_compressor_new(options, &handle_))) zpaq_compressor_set_output(handle_, callbacks_.writer());
  }
  ~Compressor() { zpaq_compressor_free(handle_); }

  // The setters report nothing: if the object has failed, the next step says so.
  void setInput(Reader* in) {
    callbacks_.input = in;
    zpaq_compressor_set_input(handle_, callbacks_.reader());
  }

  // A null output discards.
  void setOutput(Writer* out) { callbacks_.output = out; }

  // Whether to run the post-processor too, and hash what a decoder would output.
  void setVerify(bool verify) { zpaq_compressor_set_verify(handle_, verify); }

  // Writes the 13 bytes by which a block is found after other data. Like startBlock(), it drops an unfinished block.
  void writeTag() { ok(zpaq_compressor_write_tag(betweenBlocks())); }

  // Starts a block with a classic model: 1 (fast), 2 (mid) or 3 (max).
  void startBlock(int level) { ok(zpaq_compressor_start_block_level(betweenBlocks(), level)); }

  // Starts a block with byte code in the form that hcomp() writes.
  void startBlock(const char* hcomp) {
    ok(zpaq_compressor_start_block_hcomp(betweenBlocks(), hcomp, hcomp ? size_t(toU16(hcomp)) + 2 : 0));
  }

  // Starts a block with ZPAQL source. `args` gives $1 to $9, or is null for zeros. The text between
  // "pcomp" and ";" goes to `pcomp_command`.
  void startBlock(const char* config, int* args, Writer* pcomp_command = nullptr) {
    ok(zpaq_compressor_start_block_config(betweenBlocks(), config, config ? ::strlen(config) : 0, args,
                                          args ? libzpaq_detail::countArguments(config) : 0,
                                          callbacks_.textWriter(pcomp_command)));
  }

  // Writes the block's header as byte code, after its length in two bytes.
  void hcomp(Writer* out) {
    const U8* code = nullptr;
    size_t size = 0;
    if (ok(zpaq_compressor_hcomp(handle_, &code, &size))) libzpaq_detail::writeHcomp(out, code, size);
  }

  // The same for the post-processor. Returns whether there is one.
  bool pcomp(Writer* out) {
    const U8* code = nullptr;
    size_t size = 0;
    return ok(zpaq_compressor_pcomp(handle_, &code, &size)) && libzpaq_detail::writePcomp(out, code, size);
  }

  void startSegment(const char* filename = nullptr, const char* comment = nullptr) {
    ok(zpaq_compressor_start_segment(handle_, filename, comment));
  }

  // Optional, before the block's first compress(): stores `size` bytes of byte code as the post-processor.
  // With a size of 0 the code is in the form that pcomp() writes. Null stores the config's, if any.
  void postProcess(const char* pcomp = nullptr, int size = 0) {
    if (size < 0) return error("postProcess() was given a negative length");
    if (pcomp && size == 0) {
      size = toU16(pcomp);
      pcomp += 2;
    }
    ok(zpaq_compressor_post_process(handle_, pcomp, pcomp ? size_t(size) : 0));
  }

  // Reads and codes `size` bytes, or all if negative. Returns false once it meets the end of the input.
  bool compress(int size = -1) {
    int more = 0;
    return ok(zpaq_compressor_compress(handle_, size, &more)) && more;
  }

  // `sha1` is the 20-byte checksum to store, or null for none.
  void endSegment(const char* sha1 = nullptr) {
    ok(zpaq_compressor_end_segment(handle_, reinterpret_cast<const U8*>(sha1)));
  }

  // Ends the segment. In verify mode it returns the checksum, sets `*size` to the number of bytes hashed,
  // and stores the checksum if `store`. Otherwise it returns null.
  char* endSegmentChecksum(int64_t* size = nullptr, bool store = true) {
    int verified = 0;
    uint64_t hashed = 0;
    if (!ok(zpaq_compressor_end_segment_checksum(handle_, store, &verified, checksum_, &hashed)) || !verified)
      return nullptr;
    if (size) *size = int64_t(hashed);
    return reinterpret_cast<char*>(checksum_);
  }

  // The number of bytes that verify mode has hashed since the checksum was last taken.
  int64_t getSize() {
    uint64_t size = 0;
    return ok(zpaq_compressor_get_size(handle_, &size)) ? int64_t(size) : 0;
  }

  // Takes verify mode's checksum. Never null: after a failure its 20 bytes are zeros.
  const char* getChecksum() {
    if (!ok(zpaq_compressor_get_checksum(handle_, checksum_))) ::memset(checksum_, 0, sizeof checksum_);
    return reinterpret_cast<const char*>(checksum_);
  }

  void endBlock() { ok(zpaq_compressor_end_block(handle_)); }

  // An undocumented hook that libzpaq declares. It reports nothing.
  int stat(int) { return 0; }

private:
  bool ok(zpaq_status status) { return callbacks_.succeeded(status); }

  // If this fails, so does the call that gets the handle.
  zpaq_compressor* betweenBlocks() {
    zpaq_compressor_abandon_block(handle_);
    return handle_;
  }

  libzpaq_detail::Callbacks callbacks_;
  zpaq_compressor* handle_ = nullptr;
  U8 checksum_[ZPAQ_SHA1_SIZE] = {};
};

// Reads blocks and segments step by step. While findBlock(): while findFilename(): readComment(),
// decompress() and readSegmentEnd(). Checking a checksum is left to the caller.
class Decompresser {
public:
  Decompresser() : Decompresser(nullptr) {}

  // Not in libzpaq: takes the limits and the progress callback from `options`.
  explicit Decompresser(const zpaq_options* options) {
    if (!ok(zpaq_decompresser_new(options, &handle_))) return;
    zpaq_decompresser_set_verify(handle_, 0);
    zpaq_decompresser_set_output(handle_, callbacks_.writer());
  }
  ~Decompresser() { zpaq_decompresser_free(handle_); }

  // Bytes already read ahead are used before the new input.
  void setInput(Reader* in) {
    callbacks_.input = in;
    zpaq_decompresser_set_input(handle_, callbacks_.reader());
  }

  // A null output discards.
  void setOutput(Writer* out) { callbacks_.output = out; }

  // The output also goes to `sha1`, unless that is null.
  void setSHA1(SHA1* sha1) { callbacks_.output_hash = sha1; }

  // Skips to the next block, if there is one, and sets `*memory` to about the bytes needed to decode it.
  bool findBlock(double* memory = nullptr) {
    int found = 0;
    uint64_t bytes = 0;
    if (!ok(zpaq_decompresser_find_block(handle_, &found, &bytes)) || !found) return false;
    if (memory) *memory = double(bytes);
    return true;
  }

  // Writes the block's header in the form that Compressor::startBlock() takes.
  void hcomp(Writer* out) {
    const U8* code = nullptr;
    size_t size = 0;
    if (ok(zpaq_decompresser_hcomp(handle_, &code, &size))) libzpaq_detail::writeHcomp(out, code, size);
  }

  // Starts the block's next segment, if there is one.
  bool findFilename(Writer* filename = nullptr) {
    int found = 0;
    return ok(zpaq_decompresser_find_filename(handle_, callbacks_.textWriter(filename), &found)) && found;
  }

  void readComment(Writer* comment = nullptr) {
    ok(zpaq_decompresser_read_comment(handle_, callbacks_.textWriter(comment)));
  }

  // Decodes `size` bytes, or all if negative. Returns false once it meets the end of the segment.
  bool decompress(int size = -1) {
    int more = 0;
    return ok(zpaq_decompresser_decompress(handle_, size, &more)) && more;
  }

  // After the block's first decompress(), even of 0 bytes: writes the post-processor in the form that
  // Compressor::postProcess() takes. Returns whether there is one.
  bool pcomp(Writer* out) {
    const U8* code = nullptr;
    size_t size = 0;
    return ok(zpaq_decompresser_pcomp(handle_, &code, &size)) && libzpaq_detail::writePcomp(out, code, size);
  }

  // Skips the rest of the segment; if there was any, the block's later segments cannot be decoded.
  // `checksum` gets a 1 and the stored SHA-1 (21 bytes), or a 0 if none is stored.
  void readSegmentEnd(char* checksum = nullptr) {
    int stored = 0;
    U8 sha1[ZPAQ_SHA1_SIZE];
    if (!ok(zpaq_decompresser_read_segment_end(handle_, &stored, sha1))) stored = 0;
    if (!checksum) return;
    checksum[0] = stored != 0;
    if (stored) ::memcpy(checksum + 1, sha1, sizeof sha1);
  }

  // The number of bytes read from the input but not yet used, also after an error.
  int buffered() {
    size_t size = 0;
    zpaq_decompresser_buffered(handle_, &size);
    return int(size);
  }

  // As Compressor::stat().
  int stat(int) { return 0; }

private:
  bool ok(zpaq_status status) { return callbacks_.succeeded(status); }

  libzpaq_detail::Callbacks callbacks_;
  zpaq_decompresser* handle_ = nullptr;
};

// The functions below free their handles before they report, so that an error() that jumps leaks nothing.

// Decodes every segment of every block. Unlike zpaq_decompress(), it ignores checksums and whatever
// is not a block, even if that is all of the input.
inline void decompress(Reader* in, Writer* out) {
  libzpaq_detail::Callbacks callbacks;
  callbacks.input = in;
  callbacks.output = out;
  zpaq_options* options = nullptr;
  zpaq_status status = zpaq_options_new(&options);
  if (status == ZPAQ_OK) status = zpaq_options_set_verify(options, 0);
  if (status == ZPAQ_OK) status = zpaq_options_set_strict(options, 0);
  if (status == ZPAQ_OK && !libzpaq_detail::decompressInMemory(options, in, out))
    status = zpaq_decompress(options, callbacks.reader(), callbacks.writer());
  zpaq_options_free(options);
  callbacks.succeeded(status);
}

// Writes all of the input as one block of a classic model (1 to 3), with no tag, name or checksum.
inline void compress(Reader* in, Writer* out, int level) {
  libzpaq_detail::Callbacks callbacks;
  callbacks.input = in;
  callbacks.output = out;
  zpaq_compressor* handle = nullptr;
  zpaq_status status = zpaq_compressor_new(nullptr, &handle);
  if (status == ZPAQ_OK) status = zpaq_compressor_set_input(handle, callbacks.reader());
  if (status == ZPAQ_OK) status = zpaq_compressor_set_output(handle, callbacks.writer());
  if (status == ZPAQ_OK) status = zpaq_compressor_start_block_level(handle, level);
  if (status == ZPAQ_OK) status = zpaq_compressor_start_segment(handle, nullptr, nullptr);
  if (status == ZPAQ_OK) status = zpaq_compressor_compress(handle, -1, nullptr);
  if (status == ZPAQ_OK) status = zpaq_compressor_end_segment(handle, nullptr);
  if (status == ZPAQ_OK) status = zpaq_compressor_end_block(handle);
  zpaq_compressor_free(handle);
  callbacks.succeeded(status);
}

// Compresses the input in blocks of the size that `method` gives; empty input writes nothing. Each block's
// comment is its size. The first block also gets `filename`, and `comment` after a space.
inline void compress(Reader* in, Writer* out, const char* method, const char* filename = nullptr,
                     const char* comment = nullptr, bool store_sha1 = true) {
  libzpaq_detail::Callbacks callbacks;
  callbacks.input = in;
  callbacks.output = out;
  zpaq_options* options = nullptr;
  zpaq_status status = libzpaq_detail::newOptions(method, filename, comment, store_sha1, &options);
  if (status == ZPAQ_OK && !libzpaq_detail::compressInMemory(options, in, out, &status))
    status = zpaq_compress(options, callbacks.reader(), callbacks.writer());
  zpaq_options_free(options);
  callbacks.succeeded(status);
}

// As compress(), but all that `in` holds, even nothing, becomes one block. `in` is left as it is.
inline void compressBlock(StringBuffer* in, Writer* out, const char* method, const char* filename,
                          const char* comment, bool store_sha1) {
  if (!in || in == out) return error("compressBlock() needs an input that is not its output");
  if (in->size_ > in->capacity_ && !in->succeeded(in->grow(in->size_))) return;
  libzpaq_detail::Callbacks callbacks;
  callbacks.output = out;
  zpaq_options* options = nullptr;
  zpaq_status status = libzpaq_detail::newOptions(method, filename, comment, store_sha1, &options);
  if (status == ZPAQ_OK) status = zpaq_compress_block(options, in->data(), in->size(), callbacks.writer());
  zpaq_options_free(options);
  callbacks.succeeded(status);
}

// The ZPAQL source of a method, for Compressor::startBlock(). `args` gets the method's nine numbers.
inline std::string makeConfig(const char* method, int args[]) {
  libzpaq_detail::Callbacks callbacks;
  zpaq_status status;
  {
    StringBuffer config;
    status = zpaq_method_config(method, callbacks.textWriter(&config), args);
    if (status == ZPAQ_OK) return std::string(config.c_str(), config.size());
  }
  callbacks.succeeded(status);
  return std::string();
}

}  // namespace libzpaq

#undef LIBZPAQ_HAS_EXCEPTIONS

#endif  // LIBZPAQ_H
