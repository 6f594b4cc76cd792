// Runs one request on the real libzpaq 7.15, for the differential tests (src/testing/oracle.rs).
//
// Standard input and output are lists of fields, each a 4-byte little-endian length and that many
// bytes. Numbers travel as decimal text. An error prints libzpaq's message and exits with 2.

#include <cstdio>
#include <cstdlib>
#include <sstream>
#include <string>

#include "libzpaq.h"

void libzpaq::error(const char* message) {
  std::fputs(message, stderr);
  std::exit(2);
}

namespace {

struct Source : libzpaq::Reader {
  explicit Source(const std::string& bytes) : bytes(bytes) {}
  int get() override { return at < bytes.size() ? static_cast<unsigned char>(bytes[at++]) : -1; }
  std::string bytes;
  size_t at = 0;
};

struct Sink : libzpaq::Writer {
  void put(int c) override { bytes.push_back(static_cast<char>(c)); }
  std::string bytes;
};

std::string receive() {
  unsigned char n[4];
  if (std::fread(n, 1, 4, stdin) != 4) std::abort();
  std::string field(n[0] | n[1] << 8 | n[2] << 16 | size_t{n[3]} << 24, '\0');
  if (std::fread(&field[0], 1, field.size(), stdin) != field.size()) std::abort();
  return field;
}

void send(const std::string& field) {
  for (int shift = 0; shift < 32; shift += 8) std::putchar(field.size() >> shift & 255);
  std::fwrite(field.data(), 1, field.size(), stdout);
}

// Takes "level" and a number, "config" with its text and arguments, or "code" and a header.
void start_block(libzpaq::Compressor& compressor, Sink& command) {
  const std::string kind = receive(), model = receive();
  if (kind == "level") {
    compressor.startBlock(std::stoi(model));
  } else if (kind == "config") {
    int args[9] = {};
    std::istringstream numbers(receive());
    for (int& arg : args) numbers >> arg;
    compressor.startBlock(model.c_str(), args, &command);
  } else {
    compressor.startBlock(model.data());
  }
}

void assemble() {
  libzpaq::Compressor compressor;
  Sink stream, hcomp, pcomp, command;
  compressor.setOutput(&stream);
  start_block(compressor, command);
  compressor.hcomp(&hcomp);
  compressor.pcomp(&pcomp);
  send(hcomp.bytes);
  send(pcomp.bytes);
  send(command.bytes);
}

void compress() {
  libzpaq::Compressor compressor;
  Sink stream, command;
  compressor.setOutput(&stream);
  start_block(compressor, command);
  const std::string pcomp = receive();
  for (int count = std::stoi(receive()), i = 0; i < count; ++i) {
    const std::string filename = receive(), comment = receive();
    Source data(receive());
    const std::string checksum = receive();
    compressor.startSegment(filename.c_str(), comment.c_str());
    if (i == 0 && !pcomp.empty()) compressor.postProcess(pcomp.data(), pcomp.size());
    compressor.setInput(&data);
    compressor.compress();
    compressor.endSegment(checksum.empty() ? nullptr : checksum.data());
  }
  compressor.endBlock();
  send(stream.bytes);
}

void compress_method() {
  const std::string method = receive();
  Source data(receive());
  Sink stream;
  libzpaq::compress(&data, &stream, method.c_str());
  send(stream.bytes);
}

void decompress() {
  Source stream(receive());
  Sink data;
  libzpaq::decompress(&stream, &data);
  send(data.bytes);
}

void list() {
  Source stream(receive());
  libzpaq::Decompresser decompresser;
  decompresser.setInput(&stream);
  double memory = 0;
  while (decompresser.findBlock(&memory)) {
    Sink hcomp, pcomp;
    decompresser.hcomp(&hcomp);
    send(std::to_string(static_cast<unsigned long long>(memory)));
    send(hcomp.bytes);
    for (Sink filename; decompresser.findFilename(&filename); filename.bytes.clear()) {
      Sink comment, data;
      char end[21];
      decompresser.readComment(&comment);
      decompresser.setOutput(&data);
      decompresser.decompress();
      if (pcomp.bytes.empty()) decompresser.pcomp(&pcomp);
      decompresser.readSegmentEnd(end);
      send("segment");
      send(filename.bytes);
      send(comment.bytes);
      send(data.bytes);
      send(std::string(end + 1, end[0] ? 20 : 0));
    }
    send("end");
    send(pcomp.bytes);
  }
}

}  // namespace

int main() {
  const std::string request = receive();
  if (request == "assemble") assemble();
  else if (request == "compress") compress();
  else if (request == "method") compress_method();
  else if (request == "decompress") decompress();
  else if (request == "list") list();
  else std::abort();
}
