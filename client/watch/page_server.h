#pragma once

#include "reckon/client/watch/watch_model.h"

struct MHD_Daemon;

namespace reckon::watch {

// Serves the page on loopback. Its address holds a secret, since the machine's other users and any
// site in the browser can reach the port too.
class PageServer {
 public:
  // Port 0 picks a free one. `first_id` is as for WatchModel.
  static absl::StatusOr<std::unique_ptr<PageServer>> Start(const client::Client& client,
                                                           const std::string& first_id, int port);

  PageServer(const client::Client& client, const std::string& first_id);

  const std::string& url() const { return url_; }

  struct Answer {
    unsigned status;
    const char* type;
    std::string body;
  };
  Answer Get(const std::string& path, const std::string& session_id);

 private:
  WatchModel model_;
  const std::string root_;
  std::string url_;
  std::shared_ptr<MHD_Daemon> daemon_;
};

}  // namespace reckon::watch
