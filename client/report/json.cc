#include "reckon/client/report/json.h"

#include <google/protobuf/stubs/common.h>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace reckon::report {
namespace {

std::string Bracketed(char open, const std::vector<std::string>& items, char close) {
  if (items.empty()) return {open, close};
  return open + absl::StrReplaceAll("\n" + absl::StrJoin(items, ",\n"), {{"\n", "\n  "}}) + "\n" +
         close;
}

}  // namespace

std::string JsonString(const std::string& text) {
  // Names of files and topics may be in any encoding. Those that are not UTF-8 pass as Latin-1.
  const bool is_utf8 = google::protobuf::internal::IsStructurallyValidUTF8(text);
  std::string json = "\"";
  for (const unsigned char c : text) {
    if (c == '"' || c == '\\') json += '\\';
    json += c < ' ' || (c > '~' && !is_utf8) ? absl::StrFormat("\\u%04x", c) : std::string(1, c);
  }
  return json + '"';
}

std::string JsonList(const std::vector<std::string>& values) { return Bracketed('[', values, ']'); }

std::string JsonObject(const JsonMembers& members) {
  std::vector<std::string> items;
  for (const auto& [name, value] : members) items.push_back(JsonString(name) + ": " + value);
  return Bracketed('{', items, '}');
}

std::string FiguresJson(const Figures& figures) {
  JsonMembers members;
  for (const auto& [name, value] : figures)
    members.emplace_back(name, absl::StrFormat("%.9g", value));
  return JsonObject(members) + "\n";
}

}  // namespace reckon::report
