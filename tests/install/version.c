/* Prints the version as the header and as the library give it. */
#include <stdio.h>
#include <zpaq.h>

int main(void) {
  printf("%d.%d.%d %s %s %d %d\n", ZPAQ_VERSION_MAJOR, ZPAQ_VERSION_MINOR, ZPAQ_VERSION_PATCH, ZPAQ_VERSION_STRING,
         zpaq_version_string(), ZPAQ_VERSION_NUMBER, (int)zpaq_version_number());
  return 0;
}
