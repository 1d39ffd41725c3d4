#include <algorithm>
#include <array>
#include <iostream>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "reckon/client/command/connection.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/enum_label.h"

namespace reckon::command {
namespace {

// Such as "baseline_unit:40,few_tracks:2", the most frequent first.
std::string WarningsOf(const v1::SessionStatistics& statistics) {
  std::vector<std::pair<std::string, uint64_t>> counts(statistics.warnings().begin(),
                                                       statistics.warnings().end());
  std::ranges::sort(counts, [](const auto& a, const auto& b) {
    return std::tie(b.second, a.first) < std::tie(a.second, b.first);
  });
  return counts.empty() ? "-" : absl::StrJoin(counts, ",", absl::PairFormatter(":"));
}

// It is anyone's text, and must not steer the terminal.
std::string Shown(const std::string& text) {
  return text.empty() ? "-" : absl::Utf8SafeCHexEscape(text);
}

void PrintTable(const std::vector<v1::Session>& sessions) {
  int pipeline_width = 8;
  int label_width = 5;
  int tenant_width = 6;
  for (const v1::Session& session : sessions) {
    pipeline_width =
        std::max(pipeline_width, static_cast<int>(EnumLabel(session.pipeline()).size()));
    label_width = std::max(label_width, static_cast<int>(Shown(session.label()).size()));
    tenant_width = std::max(tenant_width, static_cast<int>(Shown(session.tenant()).size()));
  }
  const auto print = [&](const std::array<std::string, 9>& cells) {
    std::cout << absl::StrFormat("%-32s  %-*s  %-8s  %8s  %-13s  %-*s  %-*s  %8s  %s\n", cells[0],
                                 pipeline_width, cells[1], cells[2], cells[3], cells[4],
                                 label_width, cells[5], tenant_width, cells[6], cells[7], cells[8]);
  };
  print(
      {"id", "pipeline", "attached", "frames", "state", "label", "tenant", "ms/frame", "warnings"});
  for (const v1::Session& session : sessions) {
    const v1::SessionStatistics& statistics = session.statistics();
    const auto frames = static_cast<double>(std::max<uint64_t>(statistics.frames(), 1));
    print({session.id(), EnumLabel(session.pipeline()), session.attached() ? "yes" : "no",
           std::to_string(statistics.frames()),
           session.has_last_estimate() ? EnumLabel(session.last_estimate().state()) : "-",
           Shown(session.label()), Shown(session.tenant()),
           absl::StrFormat("%.1f", statistics.pipeline_cpu_ms() / frames), WarningsOf(statistics)});
  }
}

}  // namespace

absl::Status Sessions(const SessionsArguments& arguments) {
  RECKON_ASSIGN_OR_RETURN(const auto connection, Connection::OpenRunning(arguments.server));
  for (const std::string& id : arguments.delete_ids) {
    RECKON_RETURN_IF_ERROR(connection->client().DeleteSession(id));
    std::cout << "deleted " << id << "\n";
  }
  if (!arguments.delete_ids.empty()) return absl::OkStatus();

  RECKON_ASSIGN_OR_RETURN(const std::vector<v1::Session> sessions,
                          connection->client().ListSessions());
  PrintTable(sessions);
  return absl::OkStatus();
}

}  // namespace reckon::command
