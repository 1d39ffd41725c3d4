#include "reckon/client/recordings/bags/topic_lists.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace reckon::files::bags {

Topics TopicsWhere(const BagIndex& index, bool (*suits)(const Topic&)) {
  Topics topics;
  for (const Topic& topic : index.topics) {
    if (!topic.stamps_ns.empty() && suits(topic)) topics.push_back(&topic);
  }
  return topics;
}

std::string NamesOf(const Topics& topics) {
  std::string names;
  for (const Topic* topic : topics) absl::StrAppend(&names, names.empty() ? "" : ", ", topic->name);
  return names;
}

absl::StatusOr<Topics> NamedAmong(const Topics& choices, const std::vector<std::string>& names,
                                  const std::string& flag) {
  Topics named;
  for (const std::string& name : names) {
    const auto found = std::ranges::find_if(choices, [&name](const Topic* topic) {
      return absl::StripPrefix(topic->name, "/") == absl::StripPrefix(name, "/");
    });
    if (found == choices.end()) {
      return absl::InvalidArgumentError(
          absl::StrCat("has no topic ", name, " that suits ", flag,
                       choices.empty() ? ", nor any other" : "; these do: ", NamesOf(choices)));
    }
    if (std::ranges::count(named, *found) > 0)
      return absl::InvalidArgumentError(absl::StrCat(flag, " names ", name, " twice"));
    named.push_back(*found);
  }
  if (named.size() > 2) return absl::InvalidArgumentError(flag + " takes one topic or two");
  return named;
}

}  // namespace reckon::files::bags
