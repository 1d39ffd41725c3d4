#pragma once

#include <sys/types.h>

#include <filesystem>
#include <memory>
#include <optional>

#include "reckon/client/client.h"
#include "reckon/client/command/commands.h"

namespace reckon::command {

// A client of the server that the user named, or of a private reckond that lives as long as this
// does.
class Connection {
 public:
  // `private_flags` are for a private server.
  static absl::StatusOr<std::unique_ptr<Connection>> Open(
      const ServerArguments& arguments, const std::vector<std::string>& private_flags = {});
  // For a command that has no use for a private server: by default, the usual address.
  static absl::StatusOr<std::unique_ptr<Connection>> OpenRunning(ServerArguments arguments);

  Connection() = default;
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  const client::Client& client() const { return *client_; }

 private:
  absl::StatusOr<client::Client> StartPrivateServer(std::vector<std::string> flags);

  std::filesystem::path socket_folder_;
  pid_t server_ = 0;
  std::optional<client::Client> client_;
};

}  // namespace reckon::command
