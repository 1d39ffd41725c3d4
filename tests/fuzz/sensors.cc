// Reads the bytes as GoPro telemetry, cut into packets at each DEVC, and as an EXR depth map.
#include "reckon/client/recordings/exr_depth.h"
#include "reckon/client/recordings/imu/gpmf.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace files = reckon::files;
  const std::string bytes(data, data + size);
  if (files::IsExr(bytes)) files::DepthOfExr(bytes).IgnoreError();
  std::vector<files::TelemetryPacket> packets;
  for (size_t at = 0; at < size;) {
    const size_t end = std::min(bytes.find("DEVC", at + 1), size);
    packets.push_back({static_cast<double>(packets.size()), 1, bytes.substr(at, end - at)});
    at = end;
  }
  files::Notices notices;
  files::ImuOfGpmf(packets, notices);
  return 0;
}
