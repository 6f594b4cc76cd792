/* A program with its own libsais and another Rust library, neither of which libzpaq.a may disturb or use. */
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <zpaq.h>

bool neighbour_catches_a_panic(void);

void libsais(void) { abort(); }

int main(void) {
  static char text[20000], packed[sizeof text / 10], unpacked[sizeof text];
  for (size_t i = 0; i < sizeof text; i++) text[i] = (char)('a' + i % 23);
  zpaq_options *options;
  size_t size;
  /* This method is a BWT, which sorts suffixes. */
  if (zpaq_options_new(&options) || zpaq_options_set_method(options, "x0,3ci1") ||
      zpaq_compress_buffer(options, text, sizeof text, packed, sizeof packed, &size) ||
      zpaq_decompress_buffer(NULL, packed, size, unpacked, sizeof unpacked, &size))
    return 1;
  zpaq_options_free(options);
  return memcmp(text, unpacked, sizeof text) != 0 || !neighbour_catches_a_panic();
}
