#include "reckon/server/wire/parse_message.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon::server {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::internal::WireFormatLite;

// Counts up to the input's limit. False if the bytes are malformed, or once there are too many.
bool CountFields(const google::protobuf::Descriptor& type,
                 google::protobuf::io::CodedInputStream& input, int& count) {
  while (input.BytesUntilLimit() > 0) {
    const uint32_t tag = input.ReadTag();
    const WireFormatLite::WireType wire = WireFormatLite::GetTagWireType(tag);
    const FieldDescriptor* field = type.FindFieldByNumber(WireFormatLite::GetTagFieldNumber(tag));
    const auto is = [field](FieldDescriptor::Type kind) {
      return field != nullptr && field->type() == kind;
    };
    const bool floating =
        wire == WireFormatLite::WIRETYPE_FIXED64 || wire == WireFormatLite::WIRETYPE_FIXED32;
    if (!floating && ++count > kMaxMessageFields) return false;
    if (wire != WireFormatLite::WIRETYPE_LENGTH_DELIMITED) {
      // The API has no groups, which would hide their fields from the count.
      if (wire == WireFormatLite::WIRETYPE_START_GROUP || !WireFormatLite::SkipField(&input, tag))
        return false;
      continue;
    }
    int size = 0;
    if (!input.ReadVarintSizeAsInt(&size) || size > input.BytesUntilLimit()) return false;
    // A packed id of one byte becomes eight.
    if (is(FieldDescriptor::TYPE_UINT64) && (count += size / 16) > kMaxMessageFields) return false;
    const auto outer = input.PushLimit(size);
    if (!(is(FieldDescriptor::TYPE_MESSAGE) ? CountFields(*field->message_type(), input, count)
                                            : input.Skip(size)))
      return false;
    input.PopLimit(outer);
  }
  return true;
}

absl::Status Malformed() { return FieldError("request", "is malformed"); }

absl::Status CheckFieldCount(grpc::ByteBuffer& bytes, const google::protobuf::Descriptor& type) {
  if (bytes.Length() <= kMaxMessageFields) return absl::OkStatus();
  grpc::ProtoBufferReader reader(&bytes);
  google::protobuf::io::CodedInputStream input(&reader);
  input.PushLimit(static_cast<int>(bytes.Length()));
  int count = 0;
  if (CountFields(type, input, count)) return absl::OkStatus();
  if (count <= kMaxMessageFields) return Malformed();
  return FieldError("request",
                    absl::StrCat("has over ", kMaxMessageFields, " fields; send it in parts"),
                    absl::StatusCode::kResourceExhausted);
}

}  // namespace

absl::Status ParseMessage(grpc::ByteBuffer& bytes, google::protobuf::Message& message) {
  RECKON_RETURN_IF_ERROR(CheckFieldCount(bytes, *message.GetDescriptor()));
  grpc::ProtoBufferReader reader(&bytes);
  if (message.ParseFromZeroCopyStream(&reader)) return absl::OkStatus();
  message.Clear();
  return Malformed();
}

grpc::ByteBuffer SerializeMessage(const google::protobuf::Message& message) {
  const grpc::Slice bytes(message.SerializeAsString());
  return {&bytes, 1};
}

}  // namespace reckon::server
