/* Every way through the C API with every kind of model, as jobs that return their first failure. */
#ifndef ZPAQ_TEST_JOBS_H
#define ZPAQ_TEST_JOBS_H

#include "../support.h"

typedef struct {
  enum { METHOD, NAMED, CLASSIC, CONFIG } kind;
  const char *text;
} model;

extern const model models[];
extern const size_t model_count;

/* Callbacks that move `after` bytes, and then return `result`. */
typedef struct {
  size_t after;
  ptrdiff_t result;
  int has_struck;
} fault;

#define NO_FAULT ((fault){SIZE_MAX, 0, 0})

/* Running a job allocates nothing outside the library. */
typedef struct {
  model model;
  const char *label; /* the segment's name and comment */
  int threads;
  bytes plain, packed, output;
  fault reading, writing;
} job;

typedef struct {
  const char *name;
  int compresses, has_callbacks;
  zpaq_status (*run)(job *, const zpaq_options *);
} way;

extern const way ways[];
extern const size_t way_count;

/* So repetitive that no model falls back to storing it. */
bytes repetitive(size_t size);

/* Takes `plain` over, and compresses it. */
job new_job(model model, const char *label, bytes plain);
void free_job(job *job);

/* Work that two threads share: by blocks, or by the components of one block. */
job threaded_job(int many_blocks);

/* A success must have the right output. */
zpaq_status run_job(job *job, const way *way);

/* Runs the job in every way, and expects success. */
void run_every_way(job *job);

/* The same with every model. */
void run_every_job(void);

#endif
