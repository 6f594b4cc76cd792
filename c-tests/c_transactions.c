/* Writing archives: each call, and writers that are killed, forked or out of room. */
#define _XOPEN_SOURCE 700
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

#define ARCHIVE "test.zpaq"

static zpaq_archive_options *options;
static zpaq_status last_report;

static void note(void *context, const char *name, zpaq_status status, const char *message) {
  (void)context, (void)name;
  CHECK(*message);
  last_report = status;
}

static zpaq_transaction *begin(void) {
  zpaq_transaction *transaction;
  OK(zpaq_transaction_begin(options, ARCHIVE, &transaction));
  return transaction;
}

static uint64_t commit(zpaq_transaction *transaction) {
  uint64_t version;
  OK(zpaq_transaction_commit(transaction, &version));
  zpaq_transaction_free(transaction);
  return version;
}

static zpaq_status add(zpaq_transaction *transaction, const char *name, const bytes *data) {
  return zpaq_transaction_add_buffer(transaction, name, data->data, data->size, ZPAQ_NO_TIME, -1);
}

static uint64_t verified_entries(void) {
  zpaq_archive *archive;
  uint64_t count;
  OK(zpaq_archive_open(options, ARCHIVE, &archive));
  OK(zpaq_archive_verify(archive));
  OK(zpaq_archive_entry_count(archive, &count));
  zpaq_archive_free(archive);
  return count;
}

static off_t archive_size(void) {
  struct stat file;
  CHECK(stat(ARCHIVE, &file) == 0);
  return file.st_size;
}

static void entries_are_added_and_deleted(bytes *text) {
  zpaq_transaction *transaction = begin();
  OK(zpaq_transaction_add_reader(transaction, "folder/read", READER(text), 4000000000, 0640));
  OK(zpaq_transaction_add_buffer(transaction, "folder/", NULL, 0, 0, 0755));
  OK(add(transaction, "buffer", text));
  FAILS(add(transaction, "folder", text), ZPAQ_ERROR_EXISTS, "is a folder");
  FAILS(add(transaction, NULL, text), ZPAQ_ERROR_NULL_POINTER, "name");
  FAILS(zpaq_transaction_add_buffer(transaction, "x", "", 0, 0, -2), ZPAQ_ERROR_INVALID_ARGUMENT, "mode");
  FAILS(zpaq_transaction_delete(transaction, "absent"), ZPAQ_ERROR_NOT_FOUND, "absent");
  uint64_t skipped;
  FAILS(zpaq_transaction_add_path(transaction, "absent", NULL, &skipped), ZPAQ_ERROR_IO, "absent");
  CHECK(skipped == 1 && last_report == ZPAQ_ERROR_IO);
  OK(zpaq_transaction_add_path(transaction, "/dev/null", NULL, &skipped));
  CHECK(skipped == 1 && last_report == ZPAQ_ERROR_UNSUPPORTED);
  CHECK(commit(transaction) == 1 && verified_entries() == 3);

  zpaq_archive *archive;
  const zpaq_entry_info *entry;
  OK(zpaq_archive_open(options, ARCHIVE, &archive));
  OK(zpaq_archive_entry(archive, 2, &entry));
  CHECK(entry->size == text->size && entry->time == 4000000000 && entry->unix_mode == 0100640);
  zpaq_archive_free(archive);

  transaction = begin();
  OK(zpaq_transaction_delete(transaction, "folder"));
  CHECK(commit(transaction) == 2 && verified_entries() == 1);
  FAILS(zpaq_archive_truncate(options, ARCHIVE, 3), ZPAQ_ERROR_NOT_FOUND, "version 3");
  OK(zpaq_archive_truncate(options, ARCHIVE, 1));
  CHECK(verified_entries() == 3);
}

static void a_killed_writer_is_cleared_up(const bytes *large) {
  off_t size = archive_size();
  int outcome;
  if (fork() == 0) {
    OK(add(begin(), "large", large));
    raise(SIGKILL);
  }
  CHECK(wait(&outcome) > 0 && WIFSIGNALED(outcome) && archive_size() > size);
  CHECK(commit(begin()) == 1 && last_report == ZPAQ_ERROR_TRUNCATED && archive_size() == size);
}

static void a_full_disk_leaves_the_archive_as_it_was(const bytes *large) {
  off_t size = archive_size();
  struct rlimit old, low;
  CHECK(getrlimit(RLIMIT_FSIZE, &old) == 0 && signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
  low = old;
  low.rlim_cur = (rlim_t)size + 5000;
  zpaq_transaction *transaction = begin();
  CHECK(setrlimit(RLIMIT_FSIZE, &low) == 0);
  zpaq_status status = add(transaction, "large", large);
  CHECK(setrlimit(RLIMIT_FSIZE, &old) == 0 && status == ZPAQ_ERROR_IO);
  FAILS(zpaq_transaction_commit(transaction, NULL), ZPAQ_ERROR_IO, "cannot write");
  zpaq_transaction_free(transaction);
  CHECK(archive_size() == size);
}

static void a_forked_child_leaves_the_transaction_alone(const bytes *large) {
  zpaq_transaction *transaction = begin(), *second;
  int outcome;
  OK(add(transaction, "large", large));
  if (fork() == 0) {
    FAILS(zpaq_transaction_commit(transaction, NULL), ZPAQ_ERROR_CALL_ORDER, "process");
    zpaq_transaction_free(transaction);
    _exit(0);
  }
  CHECK(wait(&outcome) > 0 && outcome == 0);
  FAILS(zpaq_transaction_begin(options, ARCHIVE, &second), ZPAQ_ERROR_IO, "another writer");
  CHECK(!second && commit(transaction) == 2 && verified_entries() == 4);
}

static uint64_t commit_file(const char *archive, const char *path) {
  zpaq_transaction *transaction;
  OK(zpaq_transaction_begin(options, archive, &transaction));
  OK(zpaq_transaction_add_path(transaction, path, NULL, NULL));
  return commit(transaction);
}

/* With the same old time whenever it is called. */
static void write_file(const char *path, const char *text) {
  const struct timespec times[] = {{1000000000, 0}, {1000000000, 0}};
  FILE *file = fopen(path, "w");
  CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0 && utimensat(AT_FDCWD, path, times, 0) == 0);
}

static void check_first_entry(const char *path, const char *text) {
  zpaq_archive *archive;
  char contents[16];
  size_t count;
  OK(zpaq_archive_open(options, path, &archive));
  OK(zpaq_archive_read(archive, 0, 0, contents, sizeof contents, &count));
  CHECK(count == strlen(text) && memcmp(contents, text, count) == 0);
  zpaq_archive_free(archive);
}

static void options_take_effect(void) {
  OK(zpaq_archive_options_set_cache_size(options, 0));
  FAILS(zpaq_archive_options_set_fragment(options, 23), ZPAQ_ERROR_INVALID_ARGUMENT, "fragment");
  OK(zpaq_archive_options_set_fragment(options, 0));

  OK(zpaq_archive_options_set_index(options, "index"));
  write_file("file", "old");
  CHECK(commit_file("part?", "file") == 1);
  write_file("file", "new");
  CHECK(commit_file("part?", "file") == 1);
  check_first_entry("part?", "old");
  OK(zpaq_archive_options_set_reread(options, 1));
  CHECK(commit_file("part?", "file") == 2);
  check_first_entry("part?", "new");
  CHECK(remove("part1") == 0 && remove("part2") == 0 && remove("index") == 0);
  OK(zpaq_archive_options_set_index(options, NULL));

  zpaq_transaction *transaction;
  OK(zpaq_archive_options_set_streaming(options, 1));
  commit_file("stream", "file");
  check_first_entry("stream", "new");
  OK(zpaq_transaction_begin(options, "stream", &transaction));
  FAILS(zpaq_transaction_delete(transaction, "file"), ZPAQ_ERROR_UNSUPPORTED, "streaming");
  zpaq_transaction_free(transaction);
  CHECK(remove("stream") == 0 && remove("file") == 0);
}

int main(void) {
  char folder[] = "transactions-XXXXXX";
  CHECK(mkdtemp(folder) && chdir(folder) == 0);
  bytes text = sample(40000), large = sample(1500000);
  zpaq_options *codec;
  OK(zpaq_options_new(&codec));
  OK(zpaq_options_set_method(codec, "00"));
  OK(zpaq_options_set_threads(codec, 1));
  OK(zpaq_archive_options_new(&options));
  OK(zpaq_archive_options_set_codec(options, codec));
  OK(zpaq_archive_options_set_report(options, note, NULL));

  entries_are_added_and_deleted(&text);
  a_killed_writer_is_cleared_up(&large);
  a_full_disk_leaves_the_archive_as_it_was(&large);
  a_forked_child_leaves_the_transaction_alone(&large);
  options_take_effect();

  CHECK(remove(ARCHIVE) == 0 && chdir("..") == 0 && rmdir(folder) == 0);
  zpaq_archive_options_free(options);
  zpaq_options_free(codec);
  release(&text);
  release(&large);
  return 0;
}
