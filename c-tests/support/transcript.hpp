// For the parity_ tests, which print what they observe: it must be the same with libzpaq 7.15.
#pragma once

#include "streams.hpp"

struct LibraryError {
  std::string message;
};

void libzpaq::error(const char* message) { throw LibraryError{message}; }

inline void show(const char* label, long long value) { printf("%s: %lld\n", label, value); }

inline void show(const char* label, const std::string& text) { printf("%s: '%s'\n", label, text.c_str()); }

inline void show_hex(const char* label, const char* bytes, size_t size) {
  printf("%s: %s", label, bytes ? "" : "null");
  for (size_t i = 0; bytes && i < size; ++i) printf("%02x", libzpaq::U8(bytes[i]));
  printf("\n");
}

// Long bytes, by a hash that owes nothing to the library.
inline void show_bytes(const char* label, const std::string& bytes) {
  unsigned long long hash = 0;
  for (const char byte : bytes) hash = (hash + libzpaq::U8(byte) + 1) * 0x9E3779B97F4A7C15ull;
  printf("%s: %zu bytes, %016llx\n", label, bytes.size(), hash);
}

// The libraries word their messages differently, so only the outcome is printed.
#define SHOW_OUTCOME(...)                                                             \
  try {                                                                               \
    __VA_ARGS__;                                                                      \
    show(#__VA_ARGS__, "returned");                                                   \
  } catch (const LibraryError& failure) {                                             \
    const bool memory = failure.message.find("ut of memory") != std::string::npos;    \
    show(#__VA_ARGS__, memory ? "out of memory" : "error");                           \
  }

#define SHOW(expression) show(#expression, expression)
