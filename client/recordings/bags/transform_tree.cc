#include "reckon/client/recordings/bags/transform_tree.h"

#include "absl/strings/match.h"

namespace reckon::files::bags {
namespace {

// It also ends a walk through links that form a ring.
constexpr size_t kMaxTreeDepth = 64;

}  // namespace

void TransformTree::Add(const std::string& parent, const std::string& child,
                        const Rigid& parent_from_child, bool is_static) {
  const Link added{parent, parent_from_child, is_static};
  Link& link = links_.try_emplace(child, added).first->second;
  if (is_static) link = added;
  if (!link.is_static)
    link.moves |=
        link.parent != parent || !link.parent_from_child.Minus(parent_from_child).isZero(1e-9);
}

std::vector<std::pair<std::string, Rigid>> TransformTree::Ancestors(
    const std::string& frame) const {
  std::vector<std::pair<std::string, Rigid>> chain = {{frame, Rigid()}};
  while (chain.size() < kMaxTreeDepth) {
    const auto link = links_.find(chain.back().first);
    if (link == links_.end() || link->second.moves) break;
    chain.emplace_back(link->second.parent, link->second.parent_from_child * chain.back().second);
  }
  return chain;
}

std::optional<Rigid> TransformTree::Find(const std::string& to, const std::string& from) const {
  if (to.empty() || from.empty()) return std::nullopt;
  const auto above_to = Ancestors(to);
  for (const auto& [common, common_from_source] : Ancestors(from)) {
    for (const auto& [name, common_from_target] : above_to) {
      if (name == common) return common_from_target.Inverse() * common_from_source;
    }
  }
  return std::nullopt;
}

std::string TransformTree::OpticalFrame(const std::string& frame) const {
  std::vector<std::string> optical;
  for (const auto& [child, link] : links_) {
    if (link.parent == frame && absl::StrContains(child, "optical")) optical.push_back(child);
  }
  return optical.size() == 1 && !absl::StrContains(frame, "optical") ? optical[0] : frame;
}

}  // namespace reckon::files::bags
