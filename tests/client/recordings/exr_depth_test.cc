#include <ImfChannelList.h>
#include <ImfFrameBuffer.h>
#include <ImfHeader.h>
#include <ImfOutputFile.h>

#include <cstring>

#include "reckon/client/recordings/image_file.h"
#include "reckon/tests/client/scratch.h"

namespace reckon::files {
namespace {

class ExrDepth : public ScratchTest {
 protected:
  // The last pixel of a file whose channels hold 1, 2, 3 and so on.
  absl::StatusOr<float> ValueAmong(const std::vector<std::string>& channels) {
    const fs::path path = folder_ / "depth.exr";
    {
      Imf::Header header(4, 3);
      Imf::FrameBuffer buffer;
      std::vector<std::array<float, 12>> values(channels.size());
      for (size_t i = 0; i < channels.size(); ++i) {
        values[i].fill(static_cast<float>(i + 1));
        header.channels().insert(channels[i], Imf::Channel(Imf::FLOAT));
        buffer.insert(channels[i],
                      Imf::Slice::Make(Imf::FLOAT, values[i].data(), header.dataWindow()));
      }
      Imf::OutputFile file(path.c_str(), header);
      file.setFrameBuffer(buffer);
      file.writePixels(3);
    }
    const absl::StatusOr<v1::DepthImage> depth = ReadDepthKeepingPng(path);
    if (!depth.ok()) return depth.status();
    float value = 0;
    std::memcpy(&value, &depth->data().at(11 * sizeof(float)), sizeof(float));
    return value;
  }
};

TEST_F(ExrDepth, IsOneChannelAndNoMixOfColours) {
  EXPECT_EQ(ValueAmong({"R"}).value(), 1);
  EXPECT_EQ(ValueAmong({"B", "G", "R"}).value(), 3);
  EXPECT_EQ(ValueAmong({"R", "Z"}).value(), 2);
  EXPECT_EQ(ValueAmong({"View.Normal.Z", "View.Depth.Z"}).value(), 2);
  EXPECT_THAT(Refusal(ValueAmong({"U", "V"})), ::testing::HasSubstr("only U, V"));
}

}  // namespace
}  // namespace reckon::files
