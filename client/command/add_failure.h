#pragma once

#include "absl/status/status.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace reckon::command {

// Unlike Status::Update, it keeps the later failure's message too.
inline void AddFailure(const absl::Status& later, absl::Status& status) {
  if (status.ok()) status = later;
  if (later.ok() || absl::StrContains(status.message(), later.message())) return;
  status = {status.code(), absl::StrCat(status.message(), "\n", later.message())};
}

}  // namespace reckon::command
