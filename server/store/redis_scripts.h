#pragma once

#include <string_view>

// The pieces of the Lua scripts that RedisStore runs. A script is atomic, and answers with a word
// and perhaps values.
//
// A Redis at its memory limit refuses a script whose first write could add data, and no later
// write. So only a new checkpoint starts with one, and the other scripts work all the same.
namespace reckon::server::redis_scripts {

// Starts every script. A script's own arguments follow these.
//
// The owner outlives the data, to fence late writers and to tell an expired session from an unknown
// one. It is GENERATION:RANDOM; earlier releases write no generation.
inline constexpr std::string_view kNames = R"(
local owner_key, data_key, index_key, closed_key, evicted_key, expiries_key, sizes_key = unpack(KEYS)
local id, token, owner_ms, data_ms = unpack(ARGV, 1, 4)
local owner = redis.call('GET', owner_key)
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function generation(of) return tonumber(string.match(of, '^(%d+):')) end
-- Two sorted sets hold the keys that may be evicted, of all tenants.
local function unlist(key)
  redis.call('ZREM', sizes_key, key)
  return redis.call('ZREM', expiries_key, key) == 1
end
local function unlist_expired()
  local oldest = redis.call('ZRANGE', expiries_key, 0, 0, 'WITHSCORES')
  if oldest[1] and tonumber(oldest[2]) < now then
    unlist(oldest[1])
    return unlist_expired()
  end
end
local function list(key, bytes)
  unlist_expired()
  redis.call('ZADD', expiries_key, now + data_ms, key)
  redis.call('ZADD', sizes_key, bytes, key)
  redis.call('PEXPIRE', expiries_key, owner_ms)
  redis.call('PEXPIRE', sizes_key, owner_ms)
end
-- Differs after a restart or a failover. Empty if the ACL denies INFO.
local function run_id()
  local info = redis.pcall('INFO', 'server')
  return type(info) == 'string' and string.match(info, 'run_id:(%x+)') or ''
end
)";

// A write that removes nothing. A demoted primary refuses it, where it would answer a read with
// what it no longer knows.
inline constexpr std::string_view kMustBePrimary = R"(
redis.call('ZREMRANGEBYSCORE', index_key, 0, 0)
)";

inline constexpr std::string_view kMustNotBeDeleted = R"(
if owner == 'deleted' then return {'deleted'} end
)";

inline constexpr std::string_view kMustNotBeEvicted = R"(
if redis.call('EXISTS', evicted_key) == 1 and redis.call('EXISTS', data_key) == 0 then
  return {'evicted'}
end
)";

inline constexpr std::string_view kMustExist = R"(
if not owner then return {'unknown'} end
if redis.call('EXISTS', data_key) == 0 then return {'expired'} end
)";

// An owner of an earlier generation has come back with a snapshot, or wrote first to an empty
// Redis.
inline constexpr std::string_view kMustOwn = R"(
local is_rolled_back = owner and token ~= '' and owner ~= token
if is_rolled_back and not (generation(owner) and generation(owner) < generation(token)) then
  return {'taken'}
end
)";

// Takes whether the caller can wait. After a restart or a failover, a session may be missing or old
// until its holder has written it again.
inline constexpr std::string_view kMustNotBeEarly = R"(
if ARGV[5] == '1' then
  local written_to = redis.call('HGET', data_key, 'run_id')
  if redis.call('EXISTS', data_key) == 0 or (written_to and written_to ~= run_id()) then
    return {'early', ''}
  end
end
)";

// The generation is the time, since a count would start again from the one in a snapshot.
inline constexpr std::string_view kTakeOver = R"(
local later = math.max((generation(owner) or 0) + 1, time[1] * 1000000 + time[2])
token = string.format('%.0f', later) .. string.match(token, ':.*')
)";

// Takes the audit's fields, the sequence, `builds_on`, the revision, the summary, the checkpoint
// and its digest, and the size if it is detached; then each part's field, bytes and digest.
inline constexpr std::string_view kWrite = R"(
local held = not is_rolled_back and redis.call('HGET', data_key, 'revision') or 0
if (tonumber(held) or 0) < tonumber(ARGV[7]) then return {'lost'} end
redis.call('HSET', data_key, 'sequence', ARGV[6], 'revision', ARGV[8], 'summary', ARGV[9],
           'checkpoint', ARGV[10], 'sha1:checkpoint', ARGV[11], 'run_id', run_id())
if ARGV[12] == '' then unlist(data_key) else list(data_key, ARGV[12]) end
for i = 13, #ARGV, 3 do
  redis.call('HSET', data_key, ARGV[i], ARGV[i + 1], 'sha1:' .. ARGV[i], ARGV[i + 2])
end
)";

// Takes the audit's sequence second.
inline constexpr std::string_view kMustBeCurrent = R"(
local held = tonumber(redis.call('HGET', data_key, 'sequence')) or 0
if is_rolled_back or held < tonumber(ARGV[6]) then return {'lost'} end
if redis.call('HGET', data_key, 'run_id') ~= run_id() then return {'lost'} end
)";

// Takes the audit's fields, with spaces between them.
inline constexpr std::string_view kMustBeIntact = R"(
for field in string.gmatch(ARGV[5], '%S+') do
  local bytes = redis.call('HGET', data_key, field)
  if not bytes or redis.sha1hex(bytes) ~= redis.call('HGET', data_key, 'sha1:' .. field) then
    return {'damaged'}
  end
end
)";

inline constexpr std::string_view kRenew = R"(
if redis.call('PEXPIRE', data_key, data_ms) == 0 then return {'lost'} end
redis.call('SET', owner_key, token, 'PX', owner_ms)
redis.call('ZREMRANGEBYSCORE', index_key, 0, now)
redis.call('ZADD', index_key, now + data_ms, id)
redis.call('PEXPIRE', index_key, owner_ms)
redis.call('ZADD', expiries_key, 'XX', now + data_ms, data_key)
)";

inline constexpr std::string_view kDelete = R"(
redis.call('DEL', data_key)
unlist(data_key)
redis.call('ZREM', index_key, id)
redis.call('SET', owner_key, 'deleted', 'PX', owner_ms)
)";

// Takes the replies.
inline constexpr std::string_view kKeepLastReplies = R"(
redis.call('SET', closed_key, ARGV[5], 'PX', data_ms)
list(closed_key, #ARGV[5])
)";

inline constexpr std::string_view kDropLastReplies = R"(
redis.call('DEL', closed_key)
unlist(closed_key)
)";

// Takes whether the session is closed. What is left of it goes within a minute, or such marks would
// fill Redis in their turn.
inline constexpr std::string_view kEvict = R"(
local key = ARGV[5] == '1' and closed_key or data_key
if not unlist(key) or redis.call('DEL', key) == 0 then return {'unknown'} end
redis.call('ZREM', index_key, id)
redis.call('PEXPIRE', owner_key, 60000)
if key == data_key then redis.call('SET', evicted_key, '', 'PX', 60000) end
)";

// Each key that may be evicted, oldest first, and its size.
inline constexpr std::string_view kAnswerEvictable = R"(
unlist_expired()
local reply, size_of, sizes = {'ok'}, {}, redis.call('ZRANGE', sizes_key, 0, -1, 'WITHSCORES')
for i = 1, #sizes, 2 do size_of[sizes[i]] = sizes[i + 1] end
for _, key in ipairs(redis.call('ZRANGE', expiries_key, 0, -1)) do
  reply[#reply + 1] = key
  reply[#reply + 1] = size_of[key] or '0'
end
return reply
)";

inline constexpr std::string_view kAnswerAnyLastReplies = R"(
local last = redis.call('GET', closed_key)
if last then return {'closed', '', last} end
)";

inline constexpr std::string_view kAnswerCheckpoint = R"(
local reply = {'ok', token}
local piece = redis.call('HGET', data_key, 'checkpoint')
while piece do
  reply[#reply + 1] = piece
  piece = redis.call('HGET', data_key, 'part' .. (#reply - 3))
end
return reply
)";

inline constexpr std::string_view kAnswerSummary =
    "return {'ok', '', redis.call('HGET', data_key, 'summary') or ''}";

inline constexpr std::string_view kDone = "return {'ok'}";

}  // namespace reckon::server::redis_scripts
