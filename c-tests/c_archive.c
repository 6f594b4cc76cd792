/* Reading, through the C API, an archive that the zpaq program wrote. */
#define _XOPEN_SOURCE 700
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

enum { FILES = 60, NOON = 1577880000 };

static bytes contents_of(const char *path) {
  bytes contents = {0};
  FILE *file = fopen(path, "rb");
  CHECK(file);
  for (int byte; (byte = getc(file)) != EOF;) put_byte(&contents, byte);
  fclose(file);
  return contents;
}

static int file_holds(const char *path, const bytes *wanted) {
  bytes found = contents_of(path);
  int equal = same(&found, wanted);
  release(&found);
  return equal;
}

/* Version 1 has a read-only folder of files, and version 2 gives each a new end. */
static void make_archive(const bytes *text) {
  FILE *file = fopen("text", "wb");
  CHECK(file && fwrite(text->data, 1, text->size, file) == text->size && fclose(file) == 0);
  CHECK(system("set -e; mkdir -p t/locked; cp text t/text; chmod 640 t/text;"
               "TZ=UTC touch -t 202001011200 t/text;"
               "for n in $(seq 60); do cp text t/locked/$n; done; chmod 555 t/locked;"
               "zpaq add a.zpaq t -fragment 0 >/dev/null 2>&1;"
               "for n in $(seq 60); do echo $n >>t/locked/$n; done;"
               "zpaq add a.zpaq t -fragment 0 >/dev/null 2>&1") == 0);
}

static ptrdiff_t read_at(void *context, uint64_t offset, void *buffer, size_t size) {
  bytes *from = context;
  CHECK(size > 0 && offset + size <= from->size);
  size = smaller(size, from->piece);
  memcpy(buffer, from->data + offset, size);
  return (ptrdiff_t)size;
}

static void count_report(void *context, const char *name, zpaq_status status, const char *message) {
  CHECK(status != ZPAQ_OK && *message);
  ++((int *)context)[name != NULL];
}

static void check_listing(zpaq_archive *archive, uint64_t versions, const bytes *text) {
  const zpaq_version_info *version;
  const zpaq_entry_info *entry;
  uint64_t count, index;
  OK(zpaq_archive_version_count(archive, &count));
  CHECK(count == versions);
  OK(zpaq_archive_version(archive, 1, &version));
  CHECK(version->updated == FILES + 3 && !version->deleted && version->time != ZPAQ_NO_TIME);
  FAILS(zpaq_archive_version(archive, 0, &version), ZPAQ_ERROR_NOT_FOUND, "version 0");
  OK(zpaq_archive_entry_count(archive, &count));
  CHECK(count == FILES + 3);
  FAILS(zpaq_archive_entry(archive, count, &entry), ZPAQ_ERROR_NOT_FOUND, "no entry");
  FAILS(zpaq_archive_find(archive, "t/absent", &index), ZPAQ_ERROR_NOT_FOUND, "t/absent");
  FAILS(zpaq_archive_find(archive, NULL, &index), ZPAQ_ERROR_NULL_POINTER, "name");

  char buffer[100];
  size_t got;
  OK(zpaq_archive_find(archive, "t/locked", &index));
  FAILS(zpaq_archive_read(archive, index, 0, buffer, 1, &got), ZPAQ_ERROR_INVALID_ARGUMENT, "folder");
  OK(zpaq_archive_find(archive, "t/text", &index));
  OK(zpaq_archive_entry(archive, index, &entry));
  CHECK(!strcmp(entry->name, "t/text") && entry->size == text->size && entry->time == NOON);
  CHECK(entry->version == 1 && entry->unix_mode == 0100640 && entry->windows_attributes == -1);
  OK(zpaq_archive_read(archive, index, text->size - 40, buffer, sizeof buffer, &got));
  CHECK(got == 40 && !memcmp(buffer, text->data + text->size - 40, 40));
  OK(zpaq_archive_read(archive, index, UINT64_MAX, buffer, sizeof buffer, &got));
  CHECK(got == 0);
  OK(zpaq_archive_verify(archive));
  zpaq_archive_free(archive);
}

static void test_opening(bytes *packed, const bytes *text) {
  zpaq_archive_options *options;
  zpaq_archive *archive;
  OK(zpaq_archive_open(NULL, "a.zpaq", &archive));
  check_listing(archive, 2, text);
  packed->piece = 70;
  OK(zpaq_archive_open_callback(NULL, read_at, packed, packed->size, &archive));
  check_listing(archive, 2, text);
  packed->piece = 0;
  FAILS(zpaq_archive_open_callback(NULL, read_at, packed, packed->size, &archive),
        ZPAQ_ERROR_CALLBACK, "read_at");
  FAILS(zpaq_archive_open(NULL, "absent.zpaq", &archive), ZPAQ_ERROR_IO, "absent.zpaq");
  CHECK(archive == NULL);

  OK(zpaq_archive_options_new(&options));
  OK(zpaq_archive_options_set_until_version(options, 1));
  OK(zpaq_archive_open_memory(options, packed->data, packed->size, &archive));
  check_listing(archive, 1, text);
  OK(zpaq_archive_options_set_until_version(options, 0));
  OK(zpaq_archive_options_set_until_time(options, NOON));
  FAILS(zpaq_archive_open(options, "a.zpaq", &archive), ZPAQ_ERROR_NOT_FOUND, "as old");
  OK(zpaq_archive_options_set_password(options, TEXT("secret")));
  FAILS(zpaq_archive_open(options, "a.zpaq", &archive), ZPAQ_ERROR_WRONG_PASSWORD, "not encrypted");
  zpaq_archive_options_free(options);
}

static void test_recovery(const bytes *packed, const bytes *text) {
  zpaq_archive_options *options;
  zpaq_archive *archive;
  int reports[2] = {0, 0};
  FAILS(zpaq_archive_open_memory(NULL, packed->data, packed->size - 1, &archive),
        ZPAQ_ERROR_TRUNCATED, "recover");
  OK(zpaq_archive_options_new(&options));
  OK(zpaq_archive_options_set_recover(options, 1));
  OK(zpaq_archive_options_set_report(options, count_report, reports));
  OK(zpaq_archive_open_memory(options, packed->data, packed->size - 1, &archive));
  zpaq_archive_options_free(options);
  const char *names[] = {"t/text"};
  FAILS(zpaq_archive_extract(archive, "rescued", names, 1), ZPAQ_ERROR_TRUNCATED, "cut short");
  CHECK(file_holds("rescued/t/text", text) && access("rescued/t/locked", F_OK) != 0);
  FAILS(zpaq_archive_verify(archive), ZPAQ_ERROR_TRUNCATED, "cut short");
  CHECK(reports[0] == 1 && reports[1] == 0);
  zpaq_archive_free(archive);
}

/* As a user whom modes bind, and with fewer descriptors than there are half-written files. */
static void extract_with_little(const bytes *packed) {
  CHECK(mkdir("own", 0) == 0 && chmod("own", 0777) == 0 && chdir("own") == 0);
  if (geteuid() == 0 && setuid(65534) != 0) fputs("cannot stop being root\n", stderr);
  struct rlimit usual;
  CHECK(getrlimit(RLIMIT_NOFILE, &usual) == 0);
  CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){FILES / 2, usual.rlim_max}) == 0);
  zpaq_options *codec;
  zpaq_archive_options *options;
  zpaq_archive *archive;
  int reports[2] = {0, 0};
  OK(zpaq_archive_open_memory(NULL, packed->data, packed->size, &archive));
  OK(zpaq_archive_extract(archive, ".", NULL, 0));

  OK(zpaq_options_new(&codec));
  OK(zpaq_options_set_threads(codec, 2));
  OK(zpaq_archive_options_new(&options));
  OK(zpaq_archive_options_set_codec(options, codec));
  OK(zpaq_archive_options_set_report(options, count_report, reports));
  OK(zpaq_archive_set_options(archive, options));
  FAILS(zpaq_archive_extract(archive, ".", NULL, 0), ZPAQ_ERROR_EXISTS, "one of 61 problems");
  CHECK(reports[1] == FILES + 1);
  OK(zpaq_archive_options_set_overwrite(options, 1));
  OK(zpaq_archive_set_options(archive, options));
  OK(zpaq_archive_extract(archive, ".", NULL, 0));
  struct stat folder;
  CHECK(stat("t/locked", &folder) == 0 && (folder.st_mode & 07777) == 0555);
  _exit(0);
}

int main(void) {
  char folder[] = "archive-XXXXXX";
  CHECK(mkdtemp(folder) && chdir(folder) == 0);
  bytes text = sample(20000);
  make_archive(&text);
  bytes packed = contents_of("a.zpaq");

  int status;
  pid_t child = fork();
  if (child == 0) extract_with_little(&packed);
  CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
  CHECK(system("diff -r t own/t") == 0);
  test_opening(&packed, &text);
  test_recovery(&packed, &text);

  CHECK(system("chmod -R u+w . && rm -r ./*") == 0 && chdir("..") == 0 && rmdir(folder) == 0);
  release(&text);
  release(&packed);
  return 0;
}
