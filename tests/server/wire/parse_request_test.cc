#include "reckon/server/wire/parse_request.h"

#include <gtest/gtest.h>

#include "reckon/client/request_bytes.h"
#include "reckon/core/base/random.h"
#include "reckon/server/wire/parse_message.h"

namespace reckon::server {
namespace {

v1::TrackRequest RawPair(size_t bytes) {
  v1::TrackRequest request;
  request.set_received_sequence(7);
  request.mutable_frame()->set_timestamp_ns(-5);
  request.mutable_frame()->mutable_outputs()->set_depth(true);
  for (const char pixel : {'l', 'r'}) {
    v1::RawImage& raw = *request.mutable_frame()->add_images()->mutable_raw();
    raw.set_width(3);
    raw.set_data(std::string(bytes, pixel));
  }
  return request;
}

grpc::ByteBuffer InPieces(const std::string& bytes, Random& random) {
  std::vector<grpc::Slice> slices;
  for (size_t at = 0; at < bytes.size(); at += slices.back().size())
    slices.emplace_back(bytes.substr(at, 1 + random.Below(40)));
  return {slices.data(), slices.size()};
}

std::string Rejoined(ParsedRequest request) {
  for (int i = 0; request.message.has_frame() && i < std::ssize(request.pixels); ++i) {
    v1::Image& image = *request.message.mutable_frame()->mutable_images(i);
    if (image.has_raw()) image.mutable_raw()->set_data(std::string(request.pixels[i]));
  }
  return request.message.SerializeAsString();
}

TEST(ParseRequest, PixelsAreNotCopiedFromTheClientsFrameToTheQueue) {
  auto sent = std::make_shared<const v1::TrackRequest>(RawPair(100'000));
  const std::string expected = sent->SerializeAsString();
  const char* second_image = sent->frame().images(1).raw().data().data();
  grpc::ByteBuffer bytes = client::BytesOf(std::exchange(sent, nullptr));
  const ParsedRequest received = ParseRequest(bytes);
  bytes.Clear();
  EXPECT_EQ(received.pixels.at(1).TryFlat().value().data(), second_image);
  EXPECT_EQ(received.bytes, expected.size());
  EXPECT_TRUE(Rejoined(received) == expected);
}

// Concatenated messages merge, so these repeat fields and switch oneofs. Some are then damaged.
TEST(ParseRequest, AgreesWithProtocolBuffersOnAnyBytes) {
  std::array<v1::TrackRequest, 4> parts = {RawPair(30), RawPair(0)};
  parts[2].mutable_frame()->add_images()->set_encoded("jpeg");
  parts[3].mutable_reset();
  Random random;
  const google::protobuf::LogSilencer silencer;
  int malformed = 0;
  for (int trial = 0; trial < 20'000; ++trial) {
    std::string bytes;
    for (int n = random.Below(3); n >= 0; --n) bytes += parts[random.Below(4)].SerializeAsString();
    for (int n = random.Below(3); n > 0; --n)
      bytes[random.Below(static_cast<int>(bytes.size()))] =
          static_cast<char>(random.Below(n == 1 ? 256 : 48));
    v1::TrackRequest expected;
    if (!expected.ParseFromString(bytes)) {
      expected.Clear();
      ++malformed;
    }
    grpc::ByteBuffer pieces = InPieces(bytes, random);
    ASSERT_EQ(Rejoined(ParseRequest(pieces)), expected.SerializeAsString()) << trial;
  }
  EXPECT_GT(malformed, 1000);
}

TEST(ParseRequest, CountsFieldsBeforeItBuildsThem) {
  const auto parse = [](const std::string& wire) {
    const grpc::Slice slice(wire);
    grpc::ByteBuffer bytes(&slice, 1);
    return ParseRequest(bytes).fault.code();
  };
  v1::TrackRequest request;
  for (int i = 1; i < kMaxMessageFields; ++i) request.mutable_imu()->add_samples();
  const std::string most = request.SerializeAsString();
  EXPECT_EQ(parse(most), absl::StatusCode::kOk);
  EXPECT_EQ(parse(most + most), absl::StatusCode::kResourceExhausted);
  EXPECT_EQ(parse(most.substr(0, most.size() - 1)), absl::StatusCode::kInvalidArgument);
  std::string unknown_fields;
  for (int i = 0; i <= kMaxMessageFields; ++i) unknown_fields += "\x78\x01";
  EXPECT_EQ(parse(unknown_fields), absl::StatusCode::kResourceExhausted);
}

}  // namespace
}  // namespace reckon::server
