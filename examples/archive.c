/* archive ARCHIVE PATH...: adds files and folders to an archive as a new version, and lists it. */
#include <inttypes.h>
#include <stdio.h>
#include <zpaq.h>

static void warn(void *context, const char *name, zpaq_status status, const char *message) {
  (void)context, (void)status;
  fprintf(stderr, "%s: %s\n", name ? name : "archive", message);
}

/* Stores all of the paths or nothing. */
static zpaq_status add(const zpaq_archive_options *options, const char *archive, char **paths) {
  zpaq_transaction *transaction;
  uint64_t version = 0;
  zpaq_status status = zpaq_transaction_begin(options, archive, &transaction);
  for (; status == ZPAQ_OK && *paths; paths++)
    status = zpaq_transaction_add_path(transaction, *paths, NULL, NULL);
  if (status == ZPAQ_OK) status = zpaq_transaction_commit(transaction, &version);
  if (status == ZPAQ_OK) printf("version %" PRIu64 "\n", version);
  zpaq_transaction_free(transaction);
  return status;
}

static zpaq_status list(const zpaq_archive_options *options, const char *path) {
  zpaq_archive *archive;
  uint64_t count = 0;
  zpaq_status status = zpaq_archive_open(options, path, &archive);
  if (status == ZPAQ_OK) status = zpaq_archive_entry_count(archive, &count);
  for (uint64_t index = 0; status == ZPAQ_OK && index < count; index++) {
    const zpaq_entry_info *entry;
    status = zpaq_archive_entry(archive, index, &entry);
    if (status == ZPAQ_OK) printf("%12" PRIu64 " %s\n", entry->size, entry->name);
  }
  zpaq_archive_free(archive);
  return status;
}

int main(int argc, char **argv) {
  if (argc < 3) {
    fprintf(stderr, "usage: archive ARCHIVE PATH...\n");
    return 2;
  }
  zpaq_archive_options *options;
  zpaq_status status = zpaq_archive_options_new(&options);
  if (status == ZPAQ_OK) status = zpaq_archive_options_set_report(options, warn, NULL);
  if (status == ZPAQ_OK) status = add(options, argv[1], argv + 2);
  if (status == ZPAQ_OK) status = list(options, argv[1]);
  if (status != ZPAQ_OK) fprintf(stderr, "archive: %s\n", zpaq_last_error());
  zpaq_archive_options_free(options);
  return status != ZPAQ_OK;
}
