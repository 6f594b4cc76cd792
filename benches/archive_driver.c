/* Does with this library what the benchmark has the zpaq program do.
 *
 *   archive-driver add     ARCHIVE THREADS METHOD PATH
 *   archive-driver extract ARCHIVE THREADS
 *   archive-driver list    ARCHIVE THREADS
 *   archive-driver invent  ARCHIVE THREADS COUNT       adds COUNT small files that are on no disk
 */
#define _POSIX_C_SOURCE 200809L
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <zpaq.h>

static void need(zpaq_status status) {
  if (status == ZPAQ_OK) return;
  fprintf(stderr, "archive-driver: %s\n", zpaq_last_error());
  exit(1);
}

static void invent(zpaq_transaction *transaction, long count) {
  for (long number = 0; number < count; number++) {
    char name[100];
    int length = snprintf(name, sizeof name, "projects/project%03ld/folder%02ld/file%07ld.txt",
                          number / 10000, number / 100 % 100, number);
    need(zpaq_transaction_add_buffer(transaction, name, name, length, 1600000000 + number, 0644));
  }
}

/* Prints as much of each entry as zpaq does. */
static void list(zpaq_archive *archive) {
  uint64_t count;
  need(zpaq_archive_entry_count(archive, &count));
  for (uint64_t index = 0; index < count; index++) {
    const zpaq_entry_info *entry;
    struct tm fields;
    char date[32];
    need(zpaq_archive_entry(archive, index, &entry));
    time_t seconds = entry->time == ZPAQ_NO_TIME ? 0 : (time_t)entry->time;
    strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S", gmtime_r(&seconds, &fields));
    printf("- %s %12" PRIu64 "  %04o %s\n", date, entry->size, (unsigned)entry->unix_mode & 07777, entry->name);
  }
}

int main(int argc, char **argv) {
  if (argc < 4) return 2;
  int adds = strcmp(argv[1], "add") == 0, invents = strcmp(argv[1], "invent") == 0;
  if (argc != 4 + invents + 2 * adds) return 2;
  zpaq_options *codec;
  zpaq_archive_options *options;
  need(zpaq_options_new(&codec));
  need(zpaq_options_set_threads(codec, atoi(argv[3])));
  if (adds) need(zpaq_options_set_method(codec, argv[4]));
  need(zpaq_archive_options_new(&options));
  need(zpaq_archive_options_set_codec(options, codec));

  if (adds || invents) {
    zpaq_transaction *transaction;
    need(zpaq_transaction_begin(options, argv[2], &transaction));
    if (adds) need(zpaq_transaction_add_path(transaction, argv[5], NULL, NULL));
    else invent(transaction, atol(argv[4]));
    need(zpaq_transaction_commit(transaction, NULL));
    zpaq_transaction_free(transaction);
  } else {
    zpaq_archive *archive;
    need(zpaq_archive_open(options, argv[2], &archive));
    if (strcmp(argv[1], "list") == 0) list(archive);
    else need(zpaq_archive_extract(archive, ".", NULL, 0));
    zpaq_archive_free(archive);
  }
  zpaq_archive_options_free(options);
  zpaq_options_free(codec);
  return 0;
}
