#pragma once

#include "reckon/client/recordings/bags/bag_index.h"

namespace reckon::files::bags {

using Topics = std::vector<const Topic*>;

// Those of the bag's topics that have a readable message and satisfy `suits`.
Topics TopicsWhere(const BagIndex& index, bool (*suits)(const Topic&));

// Keeps those that satisfy `is_better`, unless none does.
template <typename T, typename Predicate>
void Prefer(std::vector<T>& list, Predicate is_better) {
  if (std::ranges::any_of(list, is_better)) std::erase_if(list, std::not_fn(is_better));
}

// Such as "/a, /b".
std::string NamesOf(const Topics& topics);

// The topics that the user named with `flag`. The error lists those that could have been.
absl::StatusOr<Topics> NamedAmong(const Topics& choices, const std::vector<std::string>& names,
                                  const std::string& flag);

}  // namespace reckon::files::bags
