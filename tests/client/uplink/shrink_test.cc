#include "reckon/client/uplink/shrink.h"

#include "reckon/tests/client/scratch.h"

namespace reckon::client {
namespace {

using ::testing::ElementsAre;

cv::Mat DecodedFile(const std::string& file) {
  return cv::imdecode(std::vector<uint8_t>(file.begin(), file.end()), cv::IMREAD_UNCHANGED);
}

TEST(Shrink, AveragesPaddedColourAsGrey) {
  v1::Image image;
  v1::RawImage& raw = *image.mutable_raw();
  raw.set_width(2);
  raw.set_height(2);
  raw.set_format(v1::PIXEL_FORMAT_RGB8);
  raw.set_stride(7);
  raw.set_data(std::string("\xff\0\0\xff\0\0-\0\0\0\0\0\0", 13));
  EXPECT_THAT(ShrunkImage(image, {{2, 2}, {1, 1}})->raw().data(), ElementsAre(38));
  raw.mutable_data()->pop_back();
  EXPECT_FALSE(ShrunkImage(image, {{2, 2}, {1, 1}}).ok());
}

TEST(Shrink, IgnoresAPixelIfAnyPartOfItWasMasked) {
  v1::Image mask;
  mask.set_encoded(files::Encoded(".png", cv::Mat_<uint8_t>({2, 4}, {9, 9, 9, 9, 9, 0, 9, 9})));
  const cv::Mat small = DecodedFile(ShrunkMask(mask, {{4, 2}, {2, 1}})->encoded());
  EXPECT_THAT(std::vector<uint8_t>(small), ElementsAre(0, 255));
}

TEST(Shrink, AveragesDepthOnASurfaceAndNotAcrossAnEdge) {
  const std::vector<float> metres = {1.00, 1.01, 1, 3, NAN, NAN, 1.00, 1.01, 1, 3, NAN, NAN};
  v1::DepthImage depth;
  depth.set_width(6);
  depth.set_height(2);
  depth.set_encoding(v1::DEPTH_ENCODING_FLOAT32);
  depth.set_data(metres.data(), metres.size() * sizeof(float));
  ShrinkDepth({{6, 2}, {3, 1}, 50}, depth);
  EXPECT_EQ(depth.units_per_metre(), 1000);
  EXPECT_THAT(std::vector<uint16_t>(DecodedFile(depth.data())),
              ElementsAre(1005, ::testing::AnyOf(1000, 3000), 0));
}

}  // namespace
}  // namespace reckon::client
