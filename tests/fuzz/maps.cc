// Reads a map file, and localises an image in it. The checksums are mended for a second reading, to
// reach what lies behind them.
#include <zlib.h>

#include <cstring>

#include "reckon/core/maps/map_search.h"
#include "reckon/server/wire/map_file.h"
#include "reckon/tests/server/small_session.h"

namespace {

std::string WithMendedChecksums(std::string file) {
  uint32_t checksum = 0;
  for (size_t at = std::strlen("reckon map\n"); at + 8 <= file.size();) {
    uint32_t length = 0;
    std::memcpy(&length, &file[at], 4);
    if (length > file.size() - at - 8) break;
    checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(&file[at + 4]), length);
    std::memcpy(&file[at + 4 + length], &checksum, 4);
    at += length + 8;
  }
  return file;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using reckon::server::MapFileReader;
  google::protobuf::SetLogHandler(nullptr);
  static const reckon::testing::SmallSession script(reckon::v1::PIPELINE_STEREO);
  static const reckon::GrayImage image = script.FirstImage(3);

  const std::string given(data, data + size);
  MapFileReader([](const reckon::MapPlace&) {}).Read(given).IgnoreError();
  const std::string file = WithMendedChecksums(given);
  reckon::MapContent content;
  MapFileReader reader(
      [&content](reckon::MapPlace place) { content.places.push_back(std::move(place)); });
  if (reader.Read(file.substr(0, size / 3)).ok() && reader.Read(file.substr(size / 3)).ok() &&
      reader.Finish(content).ok())
    reckon::LocaliseImage(reckon::Map(std::move(content)), image, script.rig().cameras[0], {});
  return 0;
}
