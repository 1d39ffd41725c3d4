#include "reckon/core/base/field_error.h"

#include "absl/strings/str_cat.h"

namespace reckon {

absl::Status FieldError(std::string_view field, std::string_view cause, absl::StatusCode code) {
  return {code, absl::StrCat(std::string(field), ": ", std::string(cause))};
}

absl::Status WithinField(std::string_view parent, const absl::Status& status) {
  if (status.ok()) return status;
  const char* separator = FieldOf(status).empty() ? ": " : ".";
  return {status.code(), absl::StrCat(std::string(parent), separator, status.message())};
}

std::string FieldOf(const absl::Status& status) {
  const std::string message(status.message());
  const size_t colon = message.find(": ");
  return colon != std::string::npos && message.find(' ') > colon ? message.substr(0, colon) : "";
}

absl::Status CheckRange(std::string_view field, double value, double low, double high) {
  if (value >= low && value <= high) return absl::OkStatus();
  return FieldError(field, absl::StrCat("must be from ", low, " to ", high, ", but is ", value));
}

}  // namespace reckon
