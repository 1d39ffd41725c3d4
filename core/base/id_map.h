#pragma once

#include <cstdint>
#include <map>

#include "absl/container/flat_hash_map.h"

namespace reckon {

// Values by id. It is walked in order of id, which keeps results deterministic, and searched
// through a hash table, which is several times faster than the tree. Values never move.
template <typename T>
class IdMap {
 public:
  IdMap() = default;
  IdMap(const IdMap& other) : values_(other.values_) { Index(); }
  IdMap(IdMap&&) noexcept = default;
  IdMap& operator=(IdMap&&) noexcept = default;

  auto begin() { return values_.begin(); }
  auto end() { return values_.end(); }
  auto begin() const { return values_.begin(); }
  auto end() const { return values_.end(); }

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
    if (value == nullptr) value = &values_.try_emplace(values_.end(), id)->second;
    return *value;
  }

  void Erase(uint64_t id) {
    if (index_.erase(id) > 0) values_.erase(id);
  }

  // `drop` is given each id and value, and may change the value.
  template <typename Predicate>
  void EraseIf(const Predicate& drop) {
    for (auto entry = values_.begin(); entry != values_.end();) {
      const bool dropped = drop(entry->first, entry->second);
      if (dropped) index_.erase(entry->first);
      entry = dropped ? values_.erase(entry) : std::next(entry);
    }
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(values_);
    if (archive.reading()) Index();
  }

 private:
  void Index() {
    index_.clear();
    for (auto& [id, value] : values_) index_[id] = &value;
  }

  std::map<uint64_t, T> values_;
  absl::flat_hash_map<uint64_t, T*> index_;
};

}  // namespace reckon
