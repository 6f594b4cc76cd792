/* Versions, status strings, the per-thread message, SHA-1 and the assembler. */
#include <pthread.h>

#include "support.h"

static void versions_agree(void) {
  char text[40];
  snprintf(text, sizeof text, "%d.%d.%d", ZPAQ_VERSION_MAJOR, ZPAQ_VERSION_MINOR,
           ZPAQ_VERSION_PATCH);
  CHECK(strncmp(text, ZPAQ_VERSION_STRING, strlen(text)) == 0);
  CHECK(strcmp(zpaq_version_string(), ZPAQ_VERSION_STRING) == 0);
  CHECK(zpaq_version_number() == ZPAQ_VERSION_NUMBER);
  CHECK(ZPAQ_VERSION_NUMBER / 1000 == ZPAQ_VERSION_MAJOR * 1000 + ZPAQ_VERSION_MINOR);
}

static void each_status_has_its_own_string(void) {
  CHECK(strcmp(zpaq_status_string(-1), "unknown status") == 0);
  for (int status = ZPAQ_OK; status <= ZPAQ_ERROR_INTERNAL; ++status)
    for (int other = -1; other < status; ++other)
      CHECK(strcmp(zpaq_status_string(status), zpaq_status_string(other)) != 0);
}

static void *fail_on_another_thread(void *unused) {
  CHECK(strcmp(zpaq_last_error(), "") == 0);
  FAILS(zpaq_compress(NULL, NULL, NULL), ZPAQ_ERROR_NULL_POINTER, "reader");
  return unused;
}

static void each_thread_has_its_own_message(void) {
  pthread_t thread;
  FAILS(zpaq_sha1_init(NULL), ZPAQ_ERROR_NULL_POINTER, "sha1");
  CHECK(pthread_create(&thread, NULL, fail_on_another_thread, NULL) == 0);
  CHECK(pthread_join(thread, NULL) == 0);
  CHECK(strcmp(zpaq_last_error(), "sha1 is a null pointer") == 0);
}

static int ends_as(zpaq_sha1 *sha1, const char *wanted) {
  uint8_t digest[ZPAQ_SHA1_SIZE];
  char hex[2 * ZPAQ_SHA1_SIZE + 1];
  OK(zpaq_sha1_final(sha1, digest));
  for (int i = 0; i < ZPAQ_SHA1_SIZE; ++i) snprintf(hex + 2 * i, 3, "%02x", digest[i]);
  return strcmp(hex, wanted) == 0 && sha1->size == 0;
}

/* The digests are those of FIPS 180's examples. */
static void sha1_is_a_copyable_value(void) {
  zpaq_sha1 sha1, copy;
  char letters[125];
  memset(letters, 'a', sizeof letters);
  OK(zpaq_sha1_init(&sha1));
  OK(zpaq_sha1_update(&sha1, "a", 1));
  copy = sha1;
  OK(zpaq_sha1_update(&copy, "bc", 2));
  CHECK(sha1.size == 1 && copy.size == 3);
  CHECK(ends_as(&copy, "a9993e364706816aba3e25717850c26c9cd0d89d"));
  OK(zpaq_sha1_update(&copy, NULL, 0));
  CHECK(ends_as(&copy, "da39a3ee5e6b4b0d3255bfef95601890afd80709"));
  for (size_t left = 999999; left > 0; left -= smaller(left, sizeof letters))
    OK(zpaq_sha1_update(&sha1, letters, smaller(left, sizeof letters)));
  CHECK(ends_as(&sha1, "34aa973cd4c4daa4f61eeb2bdbad27316534016f"));
}

static void disassembly_assembles_to_the_same_bytes(const char *config, int has_pcomp) {
  bytes hcomp = {0}, pcomp = {0}, source = {0}, hcomp_again = {0}, pcomp_again = {0};
  OK(zpaq_assemble(config, strlen(config), NULL, 0, WRITER(&hcomp), WRITER(&pcomp), NULL));
  CHECK(hcomp.data[0] + 2u == hcomp.size && (pcomp.size > 0) == has_pcomp);
  OK(zpaq_disassemble(hcomp.data, hcomp.size, pcomp.data, pcomp.size, WRITER(&source)));
  OK(zpaq_assemble((const char *)source.data, source.size, NULL, 0, WRITER(&hcomp_again),
                   WRITER(&pcomp_again), NULL));
  CHECK(same(&hcomp, &hcomp_again) && same(&pcomp, &pcomp_again));
  release(&hcomp);
  release(&pcomp);
  release(&source);
  release(&hcomp_again);
  release(&pcomp_again);
}

static void the_preprocessor_command_is_returned(void) {
  bytes command = {0};
  OK(zpaq_assemble(TEXT(PLUS_ONE_CONFIG), NULL, 0, NULL, NULL, WRITER(&command)));
  CHECK(holds_text(&command, "minus one"));
  release(&command);
}

int main(void) {
  versions_agree();
  each_status_has_its_own_string();
  each_thread_has_its_own_message();
  sha1_is_a_copyable_value();
  disassembly_assembles_to_the_same_bytes(ORDER0_CONFIG, 0);
  disassembly_assembles_to_the_same_bytes(PLUS_ONE_CONFIG, 1);
  the_preprocessor_command_is_returned();
  return 0;
}
