#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"

namespace reckon {

// An error whose message is "<field>: <cause>".
absl::Status FieldError(std::string_view field, std::string_view cause,
                        absl::StatusCode code = absl::StatusCode::kInvalidArgument);

// Puts `parent` in front of a FieldError's path: "fx: ..." becomes "camera.fx: ...". OK stays OK.
absl::Status WithinField(std::string_view parent, const absl::Status& status);

// Moves a result's value to `target`, or returns its error as one within `field`.
template <typename Result, typename Target>
absl::Status AssignField(std::string_view field, Result result, Target& target) {
  if (!result.ok()) return WithinField(field, result.status());
  target = *std::move(result);
  return absl::OkStatus();
}

// The path of a FieldError, or "" for any other status.
std::string FieldOf(const absl::Status& status);

// A FieldError unless low <= value <= high. NaN is out of every range.
absl::Status CheckRange(std::string_view field, double value, double low, double high);

}  // namespace reckon

#define RECKON_RETURN_IF_ERROR(expression)                              \
  if (absl::Status reckon_status = (expression); !reckon_status.ok()) { \
    return reckon_status;                                               \
  }

#define RECKON_JOIN_INNER(a, b) a##b
#define RECKON_JOIN(a, b) RECKON_JOIN_INNER(a, b)

// `target` may be a declaration. Not a single statement, so it needs braces under an `if`.
#define RECKON_ASSIGN_OR_RETURN(target, expression)          \
  auto RECKON_JOIN(reckon_result_, __LINE__) = (expression); \
  if (!RECKON_JOIN(reckon_result_, __LINE__).ok())           \
    return RECKON_JOIN(reckon_result_, __LINE__).status();   \
  target = *std::move(RECKON_JOIN(reckon_result_, __LINE__))
