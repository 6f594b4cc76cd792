/* SHA-256, AES, scrypt and random bytes, against published vectors. */
#define _POSIX_C_SOURCE 200809L
#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include "support.h"

static int spells(const void *data, const char *hex) {
  for (const unsigned char *byte = data; *hex; hex += 2, ++byte) {
    char digits[3];
    snprintf(digits, sizeof digits, "%02x", *byte);
    if (strncmp(digits, hex, 2) != 0) return 0;
  }
  return 1;
}

static void count_up(unsigned char *to, int size, int step) {
  for (int i = 0; i < size; ++i) to[i] = (unsigned char)(i * step);
}

/* FIPS 180's examples. */
static void sha256_is_a_copyable_value(void) {
  zpaq_sha256 sha256, copy;
  uint8_t digest[ZPAQ_SHA256_SIZE];
  OK(zpaq_sha256_init(&sha256));
  OK(zpaq_sha256_update(&sha256, TEXT("abc")));
  copy = sha256;
  OK(zpaq_sha256_update(&copy, TEXT("dbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq")));
  CHECK(sha256.size == 3 && copy.size == 56);
  OK(zpaq_sha256_final(&sha256, digest));
  CHECK(spells(digest, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"));
  OK(zpaq_sha256_final(&copy, digest));
  CHECK(spells(digest, "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1"));
  OK(zpaq_sha256_final(&copy, digest));
  CHECK(spells(digest, "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"));
}

/* FIPS 197, appendix C. */
static void aes_encrypts_a_block(size_t key_size, const char *wanted) {
  unsigned char key[32], block[ZPAQ_AES_BLOCK_SIZE];
  zpaq_aes *aes, *copy;
  count_up(key, sizeof key, 1);
  count_up(block, sizeof block, 0x11);
  OK(zpaq_aes_new(key, key_size, NULL, &aes));
  OK(zpaq_aes_copy(aes, &copy));
  zpaq_aes_free(aes);
  OK(zpaq_aes_encrypt_block(copy, block));
  CHECK(spells(block, wanted));
  zpaq_aes_free(copy);
}

/* The example of the ZPAQ specification, section 9: the salt, then the smallest archive. */
static void the_specified_archive_decrypts(void) {
  unsigned char archive[] =
      "\xd3\x77\x41\xc5\x6a\xa0\xf9\xcf\x64\x11\x97\x2e\x27\x0e\x7a\xae\x09\xb1\x9e\x87\xef"
      "\xb8\x82\x79\x3e\x18\xa1\x13\xe6\x1d\xf5\x3f\xa1\x41\x75\xc0\xb5\x1b\x9b\xef\x16\x83"
      "\xa6\xbd\xc3\x1d\x34\x9e\x08\x84\x27\xee\x77\x7f\xed\x95\x25\x1c\xcf\x26\xa5";
  zpaq_sha256 sha256;
  uint8_t key[ZPAQ_KEY_SIZE];
  zpaq_aes *aes;
  OK(zpaq_sha256_init(&sha256));
  OK(zpaq_sha256_update(&sha256, "abc", 3));
  OK(zpaq_sha256_final(&sha256, key));
  OK(zpaq_stretch_key(key, archive, key));
  OK(zpaq_aes_new(key, sizeof key, archive, &aes));
  OK(zpaq_aes_ctr(aes, archive + 32, 29, 32));
  zpaq_aes_free(aes);
  CHECK(spells(archive + 32, "7a5051020107000000000000000001000000000000010000000000feff"));
  size_t size = 1;
  OK(zpaq_decompress_buffer(NULL, archive + 32, 29, NULL, 0, &size));
  CHECK(size == 0);
}

static zpaq_aes *shared_key;
static unsigned char stream[4][50001];

static void *encrypt_part(void *part) {
  const size_t offset = (size_t)((unsigned char *)part - stream[0]);
  for (size_t at = 0; at < sizeof *stream; at += 7)
    OK(zpaq_aes_ctr(shared_key, (char *)part + at, smaller(7, sizeof *stream - at), offset + at));
  return NULL;
}

static void threads_share_a_key(void) {
  static unsigned char whole[sizeof stream];
  pthread_t threads[COUNT(stream)];
  OK(zpaq_aes_new(TEXT("sixteen byte key"), "an 8B IV", &shared_key));
  for (size_t i = 0; i < COUNT(threads); ++i)
    CHECK(pthread_create(&threads[i], NULL, encrypt_part, stream[i]) == 0);
  OK(zpaq_aes_ctr(shared_key, whole, sizeof whole, 0));
  for (size_t i = 0; i < COUNT(threads); ++i) CHECK(pthread_join(threads[i], NULL) == 0);
  CHECK(memcmp(whole, stream, sizeof whole) == 0);
  zpaq_aes_free(shared_key);
}

/* Asks the kernel, since C may not read freed memory. */
static int nonzero_bytes_at(int memory, uintptr_t address) {
  unsigned char window[256];
  int count = 0;
  CHECK(pread(memory, window, sizeof window, (off_t)address) == sizeof window);
  for (size_t i = 0; i < sizeof window; ++i) count += window[i] != 0;
  return count;
}

static void a_freed_key_is_wiped(void) {
  const int memory = open("/proc/self/mem", O_RDONLY);
  zpaq_aes *aes;
  OK(zpaq_aes_new(TEXT("a key of exactly thirty-two byte"), NULL, &aes));
  const uintptr_t address = (uintptr_t)aes;
  CHECK(nonzero_bytes_at(memory, address) > 160);
  zpaq_aes_free(aes);
  CHECK(nonzero_bytes_at(memory, address) <= 48); /* the allocator's own links */
  close(memory);
}

/* RFC 7914's first vector, cut short. */
static void scrypt_derives_any_length(void) {
  unsigned char key[6] = {0};
  OK(zpaq_scrypt(NULL, 0, NULL, 0, 16, 1, 1, key, 5));
  CHECK(spells(key, "77d657623800"));
}

static void random_bytes_differ(void) {
  unsigned char first[33] = {0}, second[33] = {0};
  OK(zpaq_random(first, 32));
  OK(zpaq_random(second, 32));
  OK(zpaq_random(NULL, 0));
  CHECK(memcmp(first + 16, second + 16, 16) != 0 && first[32] == 0);
}

static void misuse_is_refused(void) {
  char key[ZPAQ_KEY_SIZE] = {0};
  zpaq_aes *aes;
  FAILS(zpaq_aes_new(key, 20, NULL, &aes), ZPAQ_ERROR_INVALID_ARGUMENT, "not 20");
  CHECK(aes == NULL);
  zpaq_aes_free(aes);
  FAILS(zpaq_aes_new(NULL, 16, NULL, &aes), ZPAQ_ERROR_NULL_POINTER, "key");
  FAILS(zpaq_aes_copy(NULL, &aes), ZPAQ_ERROR_NULL_POINTER, "aes");
  FAILS(zpaq_aes_ctr(NULL, key, 1, 0), ZPAQ_ERROR_NULL_POINTER, "aes");
  FAILS(zpaq_aes_encrypt_block(NULL, key), ZPAQ_ERROR_NULL_POINTER, "aes");
  FAILS(zpaq_sha256_init(NULL), ZPAQ_ERROR_NULL_POINTER, "sha256");
  FAILS(zpaq_stretch_key(key, NULL, key), ZPAQ_ERROR_NULL_POINTER, "salt");
  FAILS(zpaq_random(NULL, 1), ZPAQ_ERROR_NULL_POINTER, "buffer");
  FAILS(zpaq_scrypt("", 0, "", 0, 1000, 8, 1, key, 32), ZPAQ_ERROR_INVALID_ARGUMENT, "power of two");
  FAILS(zpaq_scrypt("", 0, "", 0, 1ull << 50, 8, 1, key, 32), ZPAQ_ERROR_OUT_OF_MEMORY, "memory");
}

int main(void) {
  sha256_is_a_copyable_value();
  aes_encrypts_a_block(16, "69c4e0d86a7b0430d8cdb78070b4c55a");
  aes_encrypts_a_block(24, "dda97ca4864cdfe06eaf70a0ec0d7191");
  aes_encrypts_a_block(32, "8ea2b7ca516745bfeafc49904b496089");
  the_specified_archive_decrypts();
  threads_share_a_key();
  a_freed_key_is_wiped();
  scrypt_derives_any_length();
  random_bytes_differ();
  misuse_is_refused();
  return 0;
}
