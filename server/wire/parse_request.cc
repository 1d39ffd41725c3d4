#include "reckon/server/wire/parse_request.h"

#include <google/protobuf/io/coded_stream.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include <functional>

#include "reckon/server/wire/parse_message.h"
#include "reckon/server/wire/wire_walker.h"

namespace reckon::server {
namespace {

absl::Cord CordOf(const grpc::ByteBuffer& bytes) {
  absl::Cord cord;
  std::vector<grpc::Slice> slices;
  if (!bytes.Dump(&slices).ok()) return cord;
  for (grpc::Slice& slice : slices) {
    // A short slice holds its bytes within itself, so it must not move.
    auto held = std::make_shared<grpc::Slice>(std::move(slice));
    const absl::string_view view(reinterpret_cast<const char*>(held->begin()), held->size());
    cord.Append(absl::MakeCordFromExternal(view, [held = std::move(held)] {}));
  }
  return cord;
}

// Reads a request that is small apart from its raw pixels, and gives up on anything else.
class PixelSplitter {
 public:
  explicit PixelSplitter(grpc::ByteBuffer& bytes) : whole_(CordOf(bytes)), reader_(&bytes) {}

  bool Read(ParsedRequest& request) {
    v1::TrackRequest& message = request.message;
    input_.PushLimit(static_cast<int>(whole_.size()));
    return Merge(message, v1::TrackRequest::kFrameFieldNumber, [&] {
      return message.request_case() == v1::TrackRequest::REQUEST_NOT_SET &&
             Merge(*message.mutable_frame(), v1::Frame::kImagesFieldNumber, [&] {
               return ReadImage(*message.mutable_frame()->add_images(),
                                request.pixels.emplace_back());
             });
    });
  }

 private:
  static constexpr int kMaxFields = 32;
  static constexpr int kMaxOtherFieldBytes = 64;

  bool ReadImage(v1::Image& image, absl::Cord& pixels) {
    return Merge(image, v1::Image::kRawFieldNumber, [&] {
      return image.content_case() == v1::Image::CONTENT_NOT_SET &&
             Merge(*image.mutable_raw(), v1::RawImage::kDataFieldNumber, [&] {
               pixels = whole_.Subcord(input_.CurrentPosition(), input_.BytesUntilLimit());
               return true;
             });
    });
  }

  // Merges the fields up to the input's limit, but leaves the one of that number to `read_field`.
  bool Merge(google::protobuf::MessageLite& message, int number,
             const std::function<bool()>& read_field) {
    return WalkFields(input_, [&](const WireField& field) {
      if (++fields_ > kMaxFields) return false;
      if (field.number == number && field.kind == WireField::Kind::kLengthDelimited)
        return read_field();
      const int size = field.end - field.start;
      return size <= kMaxOtherFieldBytes &&
             message.MergeFromString(std::string(whole_.Subcord(field.start, size)));
    });
  }

  const absl::Cord whole_;
  grpc::ProtoBufferReader reader_;
  google::protobuf::io::CodedInputStream input_{&reader_};
  int fields_ = 0;
};

}  // namespace

ParsedRequest ParseRequest(grpc::ByteBuffer& bytes) {
  if (ParsedRequest split{.bytes = bytes.Length()}; PixelSplitter(bytes).Read(split)) return split;
  ParsedRequest request{.bytes = bytes.Length()};
  request.fault = ParseMessage(bytes, request.message);
  return request;
}

}  // namespace reckon::server
