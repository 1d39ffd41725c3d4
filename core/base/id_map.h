#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"

namespace reckon {

// Values by id. It is walked in order of id, which keeps results deterministic, and searched
// through a hash table. The walk is along an array, so its cache misses overlap as a tree's do not.
// Values never move.
template <typename T>
class IdMap {
  using Entry = std::pair<const uint64_t, T>;
  struct Slot {
    uint64_t id = 0;
    std::unique_ptr<Entry> entry;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(id);
      if (archive.reading()) entry = std::make_unique<Entry>(id, T());
      archive(entry->second);
    }
  };

  template <typename Value>
  struct Iterator {
    using value_type = Entry;
    using difference_type = std::ptrdiff_t;

    Value& operator*() const { return *slot->entry; }
    Iterator& operator++() { return *this = {slot + 1}; }
    Iterator operator++(int) { return {slot++}; }
    bool operator==(const Iterator&) const = default;

    const Slot* slot = nullptr;
  };

 public:
  IdMap() = default;
  IdMap(const IdMap& other) {
    for (const auto& [id, value] : other) (*this)[id] = value;
  }
  IdMap(IdMap&&) noexcept = default;
  IdMap& operator=(IdMap&&) noexcept = default;

  Iterator<Entry> begin() { return {slots_.data()}; }
  Iterator<Entry> end() { return {slots_.data() + slots_.size()}; }
  Iterator<const Entry> begin() const { return {slots_.data()}; }
  Iterator<const Entry> end() const { return {slots_.data() + slots_.size()}; }

  // Above all that it holds.
  uint64_t unused_id() const { return slots_.empty() ? 0 : slots_.back().id + 1; }

  // Null if there is none.
  T* Find(uint64_t id) {
    const auto found = index_.find(id);
    return found == index_.end() ? nullptr : found->second;
  }
  const T* Find(uint64_t id) const { return const_cast<IdMap*>(this)->Find(id); }

  // Throws if there is none.
  T& At(uint64_t id) { return *index_.at(id); }

  // Adds one if there is none.
  T& operator[](uint64_t id) {
    T*& value = index_[id];
    if (value == nullptr)
      value = &slots_.insert(SlotFor(id), {id, std::make_unique<Entry>(id, T())})->entry->second;
    return *value;
  }

  void Erase(uint64_t id) {
    if (index_.erase(id) > 0) slots_.erase(SlotFor(id));
  }

  // `drop` is given each id and value, and may change the value.
  template <typename Predicate>
  void EraseIf(const Predicate& drop) {
    std::erase_if(slots_, [&](const Slot& slot) {
      return drop(slot.id, slot.entry->second) && index_.erase(slot.id) > 0;
    });
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(slots_);
    if (!archive.reading()) return;
    archive.Require(std::ranges::adjacent_find(slots_, std::greater_equal(), &Slot::id) ==
                    slots_.end());
    if (!archive.ok()) slots_.clear();
    index_.clear();
    for (auto& [id, value] : *this) index_[id] = &value;
  }

 private:
  auto SlotFor(uint64_t id) { return std::ranges::lower_bound(slots_, id, {}, &Slot::id); }

  std::vector<Slot> slots_;
  absl::flat_hash_map<uint64_t, T*> index_;
};

}  // namespace reckon
