#include "reckon/server/wire/parse_message.h"

#include <google/protobuf/io/coded_stream.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/wire/wire_walker.h"

namespace reckon::server {
namespace {

using google::protobuf::FieldDescriptor;

// Counts up to the input's limit. False if the bytes are malformed, or once there are too many.
bool CountFields(const google::protobuf::Descriptor& type,
                 google::protobuf::io::CodedInputStream& input, int& count) {
  return WalkFields(input, [&](const WireField& field) {
    if (field.kind != WireField::Kind::kFixed && ++count > kMaxMessageFields) return false;
    const FieldDescriptor* known = type.FindFieldByNumber(field.number);
    if (field.kind != WireField::Kind::kLengthDelimited || known == nullptr) return true;
    // A packed id of one byte becomes eight.
    if (known->type() == FieldDescriptor::TYPE_UINT64)
      return (count += input.BytesUntilLimit() / 16) <= kMaxMessageFields;
    return known->type() != FieldDescriptor::TYPE_MESSAGE ||
           CountFields(*known->message_type(), input, count);
  });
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
