#pragma once

#include <google/protobuf/descriptor.h>
#include <google/protobuf/generated_enum_reflection.h>

#include <string>

#include "absl/strings/ascii.h"

namespace reckon {

// An API enum's value for people and metrics: TRACKING_STATE_ROTATION_ONLY is "rotation_only".
template <typename Enum>
std::string EnumLabel(Enum value) {
  const google::protobuf::EnumDescriptor& type = *google::protobuf::GetEnumDescriptor<Enum>();
  const google::protobuf::EnumValueDescriptor* named = type.FindValueByNumber(value);
  if (named == nullptr) return "unknown";
  // Each enum's first value is its prefix and one word.
  return absl::AsciiStrToLower(named->name().substr(type.value(0)->name().rfind('_') + 1));
}

}  // namespace reckon
