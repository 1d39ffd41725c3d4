// ROS 2's SQLite storage: a table of topics and a table of messages.
#include <sqlite3.h>

#include <map>

#include "absl/strings/str_replace.h"
#include "reckon/client/recordings/bags/container.h"

namespace reckon::files::bags {
namespace {

using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

std::string_view ColumnBytes(const Statement& row, int column) {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(row.get(), column));
  return {bytes, static_cast<size_t>(sqlite3_column_bytes(row.get(), column))};
}

// As immutable, a file needs no locks and no right to write beside it. But a recorder that died may
// have left its last messages in a write-ahead log, which SQLite then ignores.
std::string UriOf(const fs::path& path) {
  std::error_code no_log;
  const bool has_log = fs::file_size(path.string() + "-wal", no_log) > 0 && !no_log;
  return "file://" +
         absl::StrReplaceAll(fs::absolute(path).string(),
                             {{"%", "%25"}, {"?", "%3f"}, {"#", "%23"}}) +
         (has_log ? "" : "?immutable=1");
}

class SqliteFile : public Container {
 public:
  explicit SqliteFile(const fs::path& path) {
    sqlite3* database = nullptr;
    sqlite3_open_v2(UriOf(path).c_str(), &database, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI,
                    nullptr);
    database_.reset(database);
    // A view in a table's place could compute without end.
    sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
    sqlite3_db_config(database, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
    sqlite3_limit(database, SQLITE_LIMIT_LENGTH, kMaxRecordBytes);
    // This writes nothing here. It makes SQLite accept a file that is shorter than it says.
    sqlite3_db_config(database, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);
  }

  const char* name() const override { return "ROS 2 SQLite bag"; }

  absl::StatusOr<Losses> Scan(Sink& sink) override {
    const Statement topics =
        Prepare("SELECT rowid, id, name, type, serialization_format FROM topics ORDER BY rowid");
    if (!topics) return NotABag();
    // SQLite learns a length without reading the bytes.
    const Statement messages =
        Prepare("SELECT rowid, topic_id, timestamp, iif(length(data) < " +
                std::to_string(kMaxRecordBytes) + ", data, NULL) FROM messages ORDER BY rowid");
    if (!messages) return NotABag();
    Losses losses;
    std::map<int64_t, size_t> numbers;
    for (int64_t row = INT64_MIN; NextRow(topics, row, losses);) {
      numbers[sqlite3_column_int64(topics.get(), 1)] =
          sink.AddTopic(ColumnBytes(topics, 2), ColumnBytes(topics, 3),
                        ColumnBytes(topics, 4) == "cdr" ? Wire::kCdr : Wire::kOther);
    }
    for (int64_t row = INT64_MIN; NextRow(messages, row, losses);) {
      const auto topic = numbers.find(sqlite3_column_int64(messages.get(), 1));
      if (topic == numbers.end()) {
        ++losses.damaged;
      } else if (sqlite3_column_type(messages.get(), 3) == SQLITE_NULL) {
        ++losses.oversized;
      } else {
        const std::string_view data = ColumnBytes(messages, 3);
        sink.AddMessage(topic->second, sqlite3_column_int64(messages.get(), 2), data,
                        {0, static_cast<uint64_t>(row), static_cast<uint32_t>(data.size())});
      }
    }
    return losses;
  }

  absl::StatusOr<std::string> Read(const Place& place) override {
    const Statement message = Prepare("SELECT data FROM messages WHERE rowid = ?");
    if (!message) return NotABag();
    sqlite3_bind_int64(message.get(), 1, static_cast<int64_t>(place.offset));
    if (sqlite3_step(message.get()) != SQLITE_ROW) return absl::DataLossError("is damaged");
    return std::string(ColumnBytes(message, 0));
  }

 private:
  // Null on failure.
  Statement Prepare(const std::string& query) {
    sqlite3_stmt* statement = nullptr;
    sqlite3_prepare_v2(database_.get(), query.c_str(), -1, &statement, nullptr);
    return {statement, sqlite3_finalize};
  }

  absl::Status NotABag() {
    return absl::InvalidArgumentError(std::string("cannot be read as a ROS 2 bag: ") +
                                      sqlite3_errmsg(database_.get()));
  }

  // The rows must rise, or a damaged tree could lead through the same pages for ever.
  static bool NextRow(const Statement& rows, int64_t& row, Losses& losses) {
    const int result = sqlite3_step(rows.get());
    if (result == SQLITE_ROW && sqlite3_column_int64(rows.get(), 0) > row) {
      row = sqlite3_column_int64(rows.get(), 0);
      return true;
    }
    losses.is_cut_short |= result != SQLITE_DONE;
    return false;
  }

  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> database_{nullptr, sqlite3_close};
};

}  // namespace

std::unique_ptr<Container> OpenSqliteFile(const fs::path& path) {
  return std::make_unique<SqliteFile>(path);
}

}  // namespace reckon::files::bags
