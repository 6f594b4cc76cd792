/* Compresses a string from buffer to buffer, and prints it after decompressing. */
#include <stdio.h>
#include <zpaq.h>

int main(void) {
  const char text[] = "Hello, hello, hello!";
  char packed[256], unpacked[sizeof text];
  size_t size;
  if (zpaq_compress_buffer(NULL, text, sizeof text, packed, sizeof packed, &size) != ZPAQ_OK ||
      zpaq_decompress_buffer(NULL, packed, size, unpacked, sizeof unpacked, &size) != ZPAQ_OK) {
    fprintf(stderr, "%s\n", zpaq_last_error());
    return 1;
  }
  puts(unpacked);
  return 0;
}
