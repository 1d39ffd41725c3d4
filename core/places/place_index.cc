#include "reckon/core/places/place_index.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace reckon {
namespace {

constexpr size_t kLeafEntries = 64;
// Leaves of a full memory are about half full at this size. Leaves that empty are not merged.
constexpr size_t kMaxTreeNodes = 16'000;
constexpr int kBits = 256;
// Hamming distances: of a vote, and by how much it may be worse than the feature's best.
constexpr int kVoteDistance = 55;
constexpr int kVoteMargin = 12;

int BitOf(const Descriptor& descriptor, int bit) {
  return static_cast<int>(descriptor[bit / 64] >> (bit % 64)) & 1;
}

}  // namespace

void CastVote(const Descriptor& descriptor, std::vector<Descriptor>& others,
              std::vector<int>& places, std::span<double> votes) {
  if (others.empty()) return;
  std::vector<int> all(others.size());
  std::iota(all.begin(), all.end(), 0);
  std::vector<int> distances(others.size());
  HammingDistances(descriptor, others, all, distances);
  const int limit = std::min(kVoteDistance, std::ranges::min(distances) + kVoteMargin);
  size_t kept = 0;
  for (size_t i = 0; i < places.size(); ++i) {
    if (distances[i] <= limit) places[kept++] = places[i];
  }
  places.resize(kept);
  std::ranges::sort(places);
  places.erase(std::ranges::unique(places).begin(), places.end());
  for (const int place : places) votes[place] += 1 / std::sqrt(static_cast<double>(places.size()));
  others.clear();
  places.clear();
}

size_t PlaceIndex::LeafOf(const Tree& tree, const Descriptor& descriptor) {
  size_t node = 0;
  while (tree[node].children != 0) node = tree[node].children + BitOf(descriptor, tree[node].bit);
  return node;
}

void PlaceIndex::Insert(Places places, int slot) {
  const std::vector<Descriptor>& descriptors = places[slot]->descriptors;
  for (Tree& tree : trees_) {
    for (size_t i = 0; i < descriptors.size(); ++i) {
      tree[LeafOf(tree, descriptors[i])].entries.push_back(
          {static_cast<uint16_t>(slot), static_cast<uint16_t>(i)});
    }
  }
}

void PlaceIndex::Add(Places places, int slot) {
  Insert(places, slot);
  for (int tree = 0; tree < kTrees; ++tree) {
    for (const Descriptor& descriptor : places[slot]->descriptors) {
      const size_t leaf = LeafOf(trees_[tree], descriptor);
      if (trees_[tree][leaf].entries.size() > kLeafEntries && trees_[tree].size() < kMaxTreeNodes)
        Split(places, tree, leaf);
    }
  }
}

void PlaceIndex::Split(Places places, int tree, size_t leaf) {
  Tree& nodes = trees_[tree];
  const auto descriptor_of = [places](const Entry& entry) -> const Descriptor& {
    return places[entry.slot]->descriptors[entry.feature];
  };
  std::array<int, kBits> excess{};
  for (const Entry& entry : nodes[leaf].entries) {
    const Descriptor& descriptor = descriptor_of(entry);
    for (int bit = tree; bit < kBits; bit += kTrees) excess[bit] += 2 * BitOf(descriptor, bit) - 1;
  }
  int best = tree;
  for (int bit = tree; bit < kBits; bit += kTrees) {
    if (std::abs(excess[bit]) < std::abs(excess[best])) best = bit;
  }
  if (std::abs(excess[best]) == std::ssize(nodes[leaf].entries)) return;
  const size_t first = nodes.size();
  nodes.resize(first + 2);
  nodes[leaf].children = static_cast<uint16_t>(first);
  nodes[leaf].bit = static_cast<uint8_t>(best);
  for (const Entry& entry : std::exchange(nodes[leaf].entries, {}))
    nodes[first + BitOf(descriptor_of(entry), best)].entries.push_back(entry);
}

void PlaceIndex::Remove(Places places, int slot) {
  for (Tree& tree : trees_) {
    for (const Descriptor& descriptor : places[slot]->descriptors) {
      std::vector<Entry>& entries = tree[LeafOf(tree, descriptor)].entries;
      std::erase_if(entries, [slot](const Entry& entry) { return entry.slot == slot; });
      if (entries.capacity() > 4 * entries.size()) entries.shrink_to_fit();
    }
  }
}

void PlaceIndex::Refill(Places places) {
  for (int slot = 0; slot < std::ssize(places); ++slot) Insert(places, slot);
}

// The order within a leaf differs after Refill, so nothing here may depend on it.
std::vector<double> PlaceIndex::Vote(Places places, const Place& view,
                                     const std::vector<bool>& wanted) const {
  std::vector<double> votes(places.size());
  if (std::ranges::count(wanted, true) == 0) return votes;
  std::vector<Descriptor> others;
  std::vector<int> slots;
  for (const Descriptor& descriptor : view.descriptors) {
    for (const Tree& tree : trees_) {
      const std::vector<Entry>& entries = tree[LeafOf(tree, descriptor)].entries;
      // What could not be split is too common to tell places apart.
      if (entries.size() > 4 * kLeafEntries) continue;
      for (const Entry& entry : entries) {
        if (!wanted[entry.slot]) continue;
        others.push_back(places[entry.slot]->descriptors[entry.feature]);
        slots.push_back(entry.slot);
      }
    }
    CastVote(descriptor, others, slots, votes);
  }
  return votes;
}

bool PlaceIndex::IsConsistent() const {
  return std::ranges::all_of(trees_, [](const Tree& tree) {
    for (size_t i = 0; i < tree.size(); ++i) {
      const size_t children = tree[i].children;
      if (children != 0 && (children <= i || children + 1 >= tree.size())) return false;
    }
    return !tree.empty();
  });
}

}  // namespace reckon
