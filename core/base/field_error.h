#pragma once

#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace reckon {

// An error whose message is "<field>: <cause>".
absl::Status FieldError(std::string_view field, std::string_view cause,
                        absl::StatusCode code = absl::StatusCode::kInvalidArgument);

// Puts `parent` in front of a FieldError's path: "fx: ..." becomes "camera.fx: ...". OK stays OK.
absl::Status WithinField(std::string_view parent, const absl::Status& status);

// The path of a FieldError, or "" for any other status.
std::string FieldOf(const absl::Status& status);

// A FieldError unless low <= value <= high. NaN is out of every range.
absl::Status CheckRange(std::string_view field, double value, double low, double high);

}  // namespace reckon

#define RECKON_RETURN_IF_ERROR(expression)                              \
  if (absl::Status reckon_status = (expression); !reckon_status.ok()) { \
    return reckon_status;                                               \
  }
