#include "reckon/client/recordings/exr_depth.h"

#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfInputFile.h>
#include <ImfStdIO.h>

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "reckon/core/base/field_error.h"

namespace reckon::files {
namespace {

// A damaged header must not take all memory.
constexpr int kMaxExrSide = 8192;

absl::StatusOr<std::string> DepthChannelOf(const Imf::ChannelList& channels) {
  std::vector<std::string> names;
  for (auto channel = channels.begin(); channel != channels.end(); ++channel)
    names.emplace_back(channel.name());
  if (names.size() == 1) return names[0];
  // A layer of normals or positions has a Z too, beside its X.
  for (const std::string wanted : {"depth.z", "depth.v", "depth", "z", "y", "r"}) {
    for (const std::string& name : names) {
      const std::string lower = absl::AsciiStrToLower(name);
      if (lower == wanted || (wanted.size() > 1 && lower.ends_with("." + wanted))) return name;
    }
  }
  return absl::InvalidArgumentError("has no channel Z, depth, Y or R, only " +
                                    absl::CHexEscape(absl::StrJoin(names, ", ")));
}

absl::StatusOr<v1::DepthImage> ReadDepthChannel(Imf::InputFile& file) {
  RECKON_ASSIGN_OR_RETURN(const std::string channel, DepthChannelOf(file.header().channels()));
  const Imath::Box2i window = file.header().dataWindow();
  v1::DepthImage depth;
  depth.set_width(window.size().x + 1);
  depth.set_height(window.size().y + 1);
  depth.set_encoding(v1::DEPTH_ENCODING_FLOAT32);
  std::vector<float> values(size_t{1} * depth.width() * depth.height());
  Imf::FrameBuffer buffer;
  buffer.insert(channel, Imf::Slice::Make(Imf::FLOAT, values.data(), window));
  file.setFrameBuffer(buffer);
  file.readPixels(window.min.y, window.max.y);
  depth.set_data(values.data(), values.size() * sizeof(float));
  return depth;
}

}  // namespace

bool IsExr(std::string_view bytes) { return bytes.starts_with("\x76\x2f\x31\x01"); }

absl::StatusOr<v1::DepthImage> DepthOfExr(const std::string& bytes) {
  Imf::Header::setMaxImageSize(kMaxExrSide, kMaxExrSide);
  Imf::Header::setMaxTileSize(kMaxExrSide, kMaxExrSide);
  try {
    Imf::StdISStream stream;
    stream.str(bytes);
    Imf::InputFile file(stream, 0);
    return ReadDepthChannel(file);
  } catch (const std::exception& error) {
    return absl::InvalidArgumentError("is not a readable EXR file: " +
                                      absl::CHexEscape(error.what()));
  }
}

}  // namespace reckon::files
