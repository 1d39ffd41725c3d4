#pragma once

#include <functional>
#include <string>
#include <vector>

#include "reckon/client/text/text_file.h"
#include "reckon/state/v1/request_log.pb.h"

namespace reckon::files {

// A session's requests as servers recorded them: one file for each stream that it had.
class RequestLog {
 public:
  using Visitor = std::function<absl::Status(state::v1::RequestLogEntry&)>;

  // The files may come in any order, and must include the session's first.
  static absl::StatusOr<RequestLog> Open(const std::vector<std::string>& paths);

  const v1::OpenSession& open() const { return parts_[0].header.open(); }

  // The flags that give a server the recording servers' limits; where those differed, the widest.
  // Empty for the log of a release that did not note them.
  std::vector<std::string> LimitFlags() const;
  // Whether the servers kept IMU samples for different times, which no one server can repeat.
  bool ImuLimitsDiffer() const;

  struct Ending {
    // What the user should know of a log that ends before its session did, or nothing.
    std::string notice;
    // An error if later requests are there, but cannot be reached.
    absl::Status gap;
  };

  // Visits each request once, from the first until one is missing.
  absl::StatusOr<Ending> Read(const Visitor& visit) const;

 private:
  struct Part {
    fs::path path;
    state::v1::RequestLogHeader header;
  };

  // In order of time.
  std::vector<Part> parts_;
};

}  // namespace reckon::files
