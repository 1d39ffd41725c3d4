#pragma once

#include <google/protobuf/io/coded_stream.h>

#include "absl/functional/function_ref.h"

namespace reckon::server {

// One field of a protocol buffer, as it lies on the wire.
struct WireField {
  enum class Kind { kVarint, kFixed, kLengthDelimited };

  int number = 0;
  Kind kind = Kind::kVarint;
  // Positions in the input: of its tag, and after its last byte.
  int start = 0;
  int end = 0;
};

// Visits each field up to the input's limit. For a length-delimited field the input is limited to
// its content, which `visit` may walk in turn or leave alone. False once `visit` says so, or if the
// bytes are malformed. Groups count as malformed: the API has none, and they would hide fields.
bool WalkFields(google::protobuf::io::CodedInputStream& input,
                absl::FunctionRef<bool(const WireField&)> visit);

}  // namespace reckon::server
