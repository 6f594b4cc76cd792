#include "jobs.h"

/* Makes the call, unless an earlier one has failed. */
#define THEN(call) (status = status ? status : (call))

#define COPYING_CONFIG \
  "comp 1 1 0 0 2 0 cm 9 255 1 isse 6 0 hcomp *d=a halt pcomp copy ; a> 255 ifnot out endif halt end"

const model models[] = {
    {METHOD, "0"}, {METHOD, "1"}, {METHOD, "2"}, {METHOD, "3"}, {METHOD, "4"}, {METHOD, "5"},
    {METHOD, "x0,3ci1"}, {METHOD, "x0,4c"}, {METHOD, "x0,5,4,0,3,16"}, {METHOD, "x0,7ci1"},
    {NAMED, "lzp"}, {NAMED, "bwt"}, {CLASSIC, "1"}, {CONFIG, COPYING_CONFIG}};
const size_t model_count = COUNT(models);

/* How many of `size` bytes a callback at `position` moves. */
static ptrdiff_t allowance(fault *fault, size_t position, size_t size) {
  CHECK(!fault->has_struck);
  fault->has_struck = position == fault->after;
  return fault->has_struck ? fault->result : (ptrdiff_t)smaller(size, fault->after - position);
}

static bytes *input_of(job *job, int compresses) { return compresses ? &job->plain : &job->packed; }

static ptrdiff_t read_from(job *job, bytes *input, void *buffer, size_t size) {
  ptrdiff_t count = allowance(&job->reading, input->position, size);
  return job->reading.has_struck ? count : read_bytes(input, buffer, (size_t)count);
}

static ptrdiff_t read_plain(void *context, void *buffer, size_t size) {
  return read_from(context, input_of(context, 1), buffer, size);
}

static ptrdiff_t read_packed(void *context, void *buffer, size_t size) {
  return read_from(context, input_of(context, 0), buffer, size);
}

static ptrdiff_t write_output(void *context, const void *buffer, size_t size) {
  job *job = context;
  CHECK(job->output.size + size < job->output.capacity);
  ptrdiff_t count = allowance(&job->writing, job->output.size, size);
  return job->writing.has_struck ? count : write_bytes(&job->output, buffer, (size_t)count);
}

#define PLAIN(job) (&(zpaq_reader){job, NULL, read_plain})
#define PACKED(job) (&(zpaq_reader){job, NULL, read_packed})
#define OUTPUT(job) (&(zpaq_writer){job, NULL, write_output})

static zpaq_status compress(job *job, const zpaq_options *options) {
  return zpaq_compress(options, PLAIN(job), OUTPUT(job));
}

static zpaq_status decompress(job *job, const zpaq_options *options) {
  return zpaq_decompress(options, PACKED(job), OUTPUT(job));
}

static zpaq_status compress_buffer(job *job, const zpaq_options *options) {
  bytes *in = &job->plain, *out = &job->output;
  return zpaq_compress_buffer(options, in->data, in->size, out->data, out->capacity, &out->size);
}

static zpaq_status decompress_buffer(job *job, const zpaq_options *options) {
  bytes *in = &job->packed, *out = &job->output;
  return zpaq_decompress_buffer(options, in->data, in->size, out->data, out->capacity, &out->size);
}

static zpaq_status push(job *job, const zpaq_options *options, int compresses) {
  zpaq_stream *stream;
  zpaq_status status = (compresses ? zpaq_stream_new_compress : zpaq_stream_new_decompress)(options, &stream);
  bytes *in = input_of(job, compresses), *out = &job->output;
  for (int state = ZPAQ_NEED_INPUT; !status && state != ZPAQ_DONE;) {
    size_t size = smaller(in->size - in->position, 500), consumed = 0, produced = 0;
    status = zpaq_stream_run(stream, size ? ZPAQ_CONTINUE : ZPAQ_FINISH, in->data + in->position, size, &consumed,
                             out->data + out->size, smaller(out->capacity - out->size, 500), &produced, &state);
    in->position += consumed;
    out->size += produced;
  }
  zpaq_stream_free(stream);
  return status;
}

static zpaq_status push_plain(job *job, const zpaq_options *options) { return push(job, options, 1); }

static zpaq_status push_packed(job *job, const zpaq_options *options) { return push(job, options, 0); }

/* A compressor takes no method, so those jobs write their one block in a single call. */
static zpaq_status compress_in_steps(job *job, const zpaq_options *options) {
  const char *text = job->model.text;
  if (job->model.kind == METHOD || job->model.kind == NAMED)
    return zpaq_compress_block(options, job->plain.data, job->plain.size, OUTPUT(job));
  zpaq_compressor *c;
  uint8_t sha1[ZPAQ_SHA1_SIZE];
  hash(job->plain.data, job->plain.size, sha1);
  zpaq_status status = zpaq_compressor_new(options, &c);
  THEN(zpaq_compressor_set_input(c, PLAIN(job)));
  THEN(zpaq_compressor_set_output(c, OUTPUT(job)));
  THEN(zpaq_compressor_set_verify(c, 1));
  THEN(zpaq_compressor_write_tag(c));
  THEN(job->model.kind == CLASSIC ? zpaq_compressor_start_block_level(c, atoi(text))
                                  : zpaq_compressor_start_block_config(c, text, strlen(text), NULL, 0, NULL));
  THEN(zpaq_compressor_start_segment(c, job->label, job->label));
  for (int more = 1; !status && more;) status = zpaq_compressor_compress(c, 300, &more);
  THEN(zpaq_compressor_end_segment(c, sha1));
  THEN(zpaq_compressor_end_block(c));
  zpaq_compressor_free(c);
  return status;
}

static zpaq_status decompress_in_steps(job *job, const zpaq_options *options) {
  zpaq_decompresser *d;
  int block, segment;
  zpaq_status status = zpaq_decompresser_new(options, &d);
  THEN(zpaq_decompresser_set_input(d, PACKED(job)));
  THEN(zpaq_decompresser_set_output(d, OUTPUT(job)));
  while (!THEN(zpaq_decompresser_find_block(d, &block, NULL)) && block) {
    while (!THEN(zpaq_decompresser_find_filename(d, NULL, &segment)) && segment) {
      THEN(zpaq_decompresser_read_comment(d, NULL));
      for (int more = 1; !status && more;) status = zpaq_decompresser_decompress(d, 300, &more);
      THEN(zpaq_decompresser_read_segment_end(d, NULL, NULL));
    }
  }
  zpaq_decompresser_free(d);
  return status;
}

const way ways[] = {
    {"compress", 1, 1, compress},
    {"decompress", 0, 1, decompress},
    {"compress_buffer", 1, 0, compress_buffer},
    {"decompress_buffer", 0, 0, decompress_buffer},
    {"push_plain", 1, 0, push_plain},
    {"push_packed", 0, 0, push_packed},
    {"compress_in_steps", 1, 1, compress_in_steps},
    {"decompress_in_steps", 0, 1, decompress_in_steps}};
const size_t way_count = COUNT(ways);

static zpaq_status set_model(zpaq_options *options, model model) {
  switch (model.kind) {
    case METHOD: return zpaq_options_set_method(options, model.text);
    case NAMED: return zpaq_options_set_model(options, model.text);
    case CLASSIC: return zpaq_options_set_level(options, atoi(model.text));
    default: return zpaq_options_set_config(options, model.text, strlen(model.text), NULL, 0);
  }
}

static zpaq_status run_unchecked(job *job, const way *way) {
  zpaq_options *options;
  job->plain.position = job->packed.position = job->output.size = 0;
  zpaq_status status = zpaq_options_new(&options);
  THEN(zpaq_options_set_threads(options, job->threads));
  if (way->compresses) {
    THEN(set_model(options, job->model));
    THEN(zpaq_options_set_filename(options, job->label));
    THEN(zpaq_options_set_comment(options, job->label));
  }
  THEN(way->run(job, options));
  zpaq_options_free(options);
  return status;
}

zpaq_status run_job(job *job, const way *way) {
  zpaq_status status = run_unchecked(job, way);
  if (status || same(&job->output, input_of(job, !way->compresses))) return status;
  fprintf(stderr, "%s with %.60s gave wrong bytes\n", way->name, job->model.text);
  exit(1);
}

job threaded_job(int many_blocks) {
  job job = many_blocks ? new_job((model){METHOD, "10"}, "name", repetitive(3 << 20))
                        : new_job((model){METHOD, "x0,0c256c256m"}, "name", repetitive(300000));
  job.threads = 2;
  return job;
}

void run_every_way(job *job) {
  for (size_t w = 0; w < way_count; ++w) OK(run_job(job, &ways[w]));
}

bytes repetitive(size_t size) {
  bytes data = sample(smaller(size, 40));
  while (data.size < size) put_byte(&data, data.data[data.size - 40]);
  return data;
}

job new_job(model model, const char *label, bytes plain) {
  job job = {model, label, 1, plain, {0}, {0}, NO_FAULT, NO_FAULT};
  job.output.capacity = 2 * plain.size + (1 << 18);
  job.output.data = malloc(job.output.capacity);
  CHECK(job.output.data);
  OK(run_unchecked(&job, &ways[0]));
  append(&job.packed, job.output.data, job.output.size);
  return job;
}

void free_job(job *job) {
  release(&job->plain);
  release(&job->packed);
  release(&job->output);
}

void run_every_job(void) {
  for (size_t m = 0; m < model_count; ++m) {
    job job = new_job(models[m], "name", sample(3000));
    run_every_way(&job);
    free_job(&job);
  }
}
