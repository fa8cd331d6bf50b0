-- Commits a transaction if all that it read is still so. It knows no operator: Node names the commands.
--
-- KEYS[1]  the shard's prefix. It is a hash tag, so every key made from it is in the same cluster slot.
-- ARGV     now in ms; the time until which the caller claims the new outbox entries; "1" to run on a full Redis too;
--          then the checks, the writes and the outbox entries, each after their number.
--          A write is: command, key, number of arguments, arguments. A check is the same, and then its expected reply.
-- Reply    { 1, the new entries' ids… }, or after a conflict { 0, each check's reply… }

local shard = KEYS[1] .. ':'
local at = 4

local function take()
  at = at + 1
  return ARGV[at - 1]
end

local function run_next()
  local command, key, first = ARGV[at], shard .. ARGV[at + 1], at + 3
  at = first + tonumber(ARGV[at + 2])
  return redis.call(command, key, unpack(ARGV, first, at - 1))
end

local replies, has_changed = { 0 }, false
for _ = 1, tonumber(take()) do
  local reply = run_next()
  if type(reply) ~= 'table' then reply = { reply } end
  for place = 1, #reply do reply[place] = reply[place] or '' end
  if table.concat(reply, '\30') ~= take() then has_changed = true end
  replies[#replies + 1] = reply
end
if has_changed then return replies end

-- A full Redis lets a script run on if its first write could free memory.
if ARGV[3] == '1' then redis.call('DEL', shard .. 'nothing') end
for _ = 1, tonumber(take()) do run_next() end

local ids = { 1 }
for _ = 1, tonumber(take()) do
  -- The time keeps ids apart if a failover rolls the sequence back, and tells an entry's age.
  local id = string.format('%s-%012d', ARGV[1], redis.call('HINCRBY', shard .. 'counts', 'outbox', 1))
  redis.call('HSET', shard .. 'outputs', id, take())
  redis.call('ZADD', shard .. 'due-outputs', ARGV[2], id)
  ids[#ids + 1] = id
end
return ids
