#include <iostream>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "reckon/client/command/connection.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"

namespace reckon::command {

absl::Status Sessions(const SessionsArguments& arguments) {
  ServerArguments server = arguments.server;
  if (server.address.empty()) server.address = client::ClientOptions().address;
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::Open(server));
  for (const std::string& id : arguments.delete_ids) {
    RECKON_RETURN_IF_ERROR(connection->client().DeleteSession(id));
    std::cout << "deleted " << id << "\n";
  }
  if (!arguments.delete_ids.empty()) return absl::OkStatus();

  RECKON_ASSIGN_OR_RETURN(const std::vector<v1::Session> sessions,
                          connection->client().ListSessions());
  std::cout << absl::StrFormat("%-32s  %-8s  %-8s  %8s  %-13s  %s\n", "id", "pipeline", "attached",
                               "frames", "state", "label");
  for (const v1::Session& session : sessions) {
    // A label is anyone's text, and must not steer the terminal.
    std::cout << absl::StrFormat(
        "%-32s  %-8s  %-8s  %8d  %-13s  %s\n", session.id(), EnumLabel(session.pipeline()),
        session.attached() ? "yes" : "no", session.statistics().frames(),
        session.has_last_estimate() ? EnumLabel(session.last_estimate().state()) : "-",
        absl::Utf8SafeCHexEscape(session.label()));
  }
  return absl::OkStatus();
}

}  // namespace reckon::command
