#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "reckon/core/places/place.h"

namespace reckon {

// A place with fewer votes is not worth verifying.
inline constexpr double kMinVotes = 5;

// One feature's vote, shared among the places that have about its best match. `others` are its
// candidates, and `places` says whose each is. Both are used up.
void CastVote(const Descriptor& descriptor, std::vector<Descriptor>& others,
              std::vector<int>& places, std::span<double> votes);

// Finds the places that share descriptors with a view. It needs no vocabulary: a few binary trees
// grow with the memory, and a full leaf splits on the bit that halves it best, as in Schlegel and
// Grisetti's HBST. Each tree draws on bits of its own, so that they miss different matches.
class PlaceIndex {
 public:
  // By slot. Each call is given the same ones.
  using Places = std::span<const std::shared_ptr<const Place>>;

  void Add(Places places, int slot);
  void Remove(Places places, int slot);

  // For each slot, about how many of the view's features it has. Those not `wanted` get none.
  std::vector<double> Vote(Places places, const Place& view, const std::vector<bool>& wanted) const;

  // Only the trees' shapes are stored. After reading, Refill puts the places back.
  template <typename Archive>
  void Persist(Archive& archive) {
    archive(trees_);
    archive.Require(!archive.reading() || IsConsistent());
  }
  void Refill(Places places);

 private:
  struct Entry {
    uint16_t slot = 0;
    uint16_t feature = 0;
  };

  struct Node {
    // The first of two that follow each other, or 0 in a leaf.
    uint16_t children = 0;
    uint8_t bit = 0;
    std::vector<Entry> entries;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(children, bit);
    }
  };

  using Tree = std::vector<Node>;

  static size_t LeafOf(const Tree& tree, const Descriptor& descriptor);
  void Insert(Places places, int slot);
  void Split(Places places, int tree, size_t leaf);
  bool IsConsistent() const;

  static constexpr int kTrees = 3;
  std::array<Tree, kTrees> trees_ = {Tree(1), Tree(1), Tree(1)};
};

}  // namespace reckon
