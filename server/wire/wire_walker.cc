#include "reckon/server/wire/wire_walker.h"

#include <google/protobuf/wire_format_lite.h>

namespace reckon::server {

bool WalkFields(google::protobuf::io::CodedInputStream& input,
                absl::FunctionRef<bool(const WireField&)> visit) {
  using google::protobuf::internal::WireFormatLite;
  while (input.BytesUntilLimit() > 0) {
    WireField field{.start = input.CurrentPosition()};
    const uint32_t tag = input.ReadTag();
    const WireFormatLite::WireType type = WireFormatLite::GetTagWireType(tag);
    field.number = WireFormatLite::GetTagFieldNumber(tag);
    if (type != WireFormatLite::WIRETYPE_LENGTH_DELIMITED) {
      if (type == WireFormatLite::WIRETYPE_START_GROUP || !WireFormatLite::SkipField(&input, tag))
        return false;
      if (type != WireFormatLite::WIRETYPE_VARINT) field.kind = WireField::Kind::kFixed;
      field.end = input.CurrentPosition();
      if (!visit(field)) return false;
      continue;
    }
    int size = 0;
    if (!input.ReadVarintSizeAsInt(&size) || size > input.BytesUntilLimit()) return false;
    field.kind = WireField::Kind::kLengthDelimited;
    field.end = input.CurrentPosition() + size;
    const auto outer = input.PushLimit(size);
    if (!visit(field) || !input.Skip(input.BytesUntilLimit())) return false;
    input.PopLimit(outer);
  }
  return true;
}

}  // namespace reckon::server
